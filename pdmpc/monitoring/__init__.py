"""Following a run as it goes, and writing its outputs."""
