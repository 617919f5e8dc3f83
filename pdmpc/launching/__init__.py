"""A fleet as processes: which to start, how, and what to do when one ends."""
