# Planner to coordinator, with each report under `levels: auto`: what its last plan took.

int64 run
int64 round
int32 vehicle
float64 seconds # from the clearance to the decision, divided by the level
int64 work      # edges tested
