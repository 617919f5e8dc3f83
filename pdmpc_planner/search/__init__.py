"""The optimal control problem of one vehicle, and the graph search that solves it."""
