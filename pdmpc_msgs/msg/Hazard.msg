# The poses that a car which is adrift may take.

int32 vehicle
int64[] times       # ns on the lab's clock: the earliest at which it can be at each pose
float64[] poses     # x, y and yaw of each
int64 lingers_from  # it passes the poses before this time, and may stay at the later ones
