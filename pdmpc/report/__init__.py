"""Showing a run: as a web page, live in a browser, or as pictures."""
