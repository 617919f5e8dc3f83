# Where a car of the fleet is.

int32 vehicle
int64 step    # at which the pose holds
float64 x     # m; within the margin, a car counts as being where its plan has it
float64 y     # m
float64 yaw   # rad
uint8 status  # as in VehicleState
bool planning # its planner is asked for a plan
bool stuck    # it is deadlocked
float64 speed # m/s that it aims for; infinite for its top speed
float64[] way # least x and y, and greatest x and y, of its remaining way; or none
int64 entered # the step at which it came onto the map in motion; its id is used again
