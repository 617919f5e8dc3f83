# When a planner decides in one of the orders that are explored, and after whom.

int32 level
int32[] predecessors
