"""One vehicle's planner: couplings, constraints and the graph search."""
