# Plant to one planner: plan for `step`.

int64 run            # names one start of the fleet
int64 round
int64 step
int32 vehicle
int64 instance       # of the planner that may answer
int64 coordinator    # the instance that it obeys
float64 window       # s until the round closes; 0 where it waits for everyone
int32 expected       # how many planners are asked, as far as the plant knows
float64 time         # s of driving at which the pose below holds
float64 x            # m; for a car that is adrift, the pose at which to anchor it
float64 y            # m
float64 yaw          # rad
uint8 phase          # as in FleetState
bool shared          # this plant drives the whole fleet
int64 steady_after   # up to this step, plans may have changed without the coordinator's leave
VehicleState own     # with the plan that the car drives from `step` on, unless it gets another
Task task
Sighting[] sightings # all of the fleet that could get in the way, by rising id
Obstacle[] obstacles
Obstacle[] blockages # all cars that have stood for long, however far away
int64[] closed       # lanelets
Obstacle[] added     # by commands; the own plan touches none of these
Signal[] signals     # of the lights ahead that are on, when the car begins `step`
