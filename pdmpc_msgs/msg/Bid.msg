# Planner to coordinator: what its decision costs in each order that it has explored.

int64 run
int64 round
int32 vehicle
int64 coordinator
float64[] costs # m^2; infinite where it has to fall back, with all that it is coupled to
float64 kept    # the cost of its current plan
