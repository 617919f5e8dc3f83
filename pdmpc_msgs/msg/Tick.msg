# A planner's account: the observation for `step`, with the neighbours' plans that it heard.

int64 run                 # names one start of the fleet
int64 round
int64 step
int32 vehicle
int64 instance            # of the planner that may answer
int64 coordinator         # the instance that may assign
float64 window            # s until the round closes; 0 where it waits for everyone
int32 expected            # how many planners were asked
float64 time              # s of driving at which the pose below holds
float64 x                 # m
float64 y                 # m
float64 yaw               # rad
VehicleState own
VehicleState[] neighbours # those near enough to matter
Obstacle[] obstacles
