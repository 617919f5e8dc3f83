"""The plant's side of a run: the start, the clock, the rounds and the node."""
