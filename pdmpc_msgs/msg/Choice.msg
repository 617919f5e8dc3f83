# Coordinator to one planner: the order whose decision counts.

int64 run
int64 round
int32 vehicle
int64 coordinator
int32 row
