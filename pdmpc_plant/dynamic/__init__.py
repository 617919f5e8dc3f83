"""Simulated cars that behave like the CPM Lab's: model, positioning and on-board follower."""
