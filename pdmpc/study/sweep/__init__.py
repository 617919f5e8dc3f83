"""A grid of settings and seeds, from its file to its table and plots."""
