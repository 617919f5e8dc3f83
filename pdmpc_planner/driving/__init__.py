"""Policy: where a vehicle would like to go. Nothing in here can make a plan unsafe."""
