# Plant to monitor, once a step while vehicles drive to goals.
int64 run
float64 time        # s of driving
int64[] commands    # the ids of the goals
float64[] poses     # x, y and yaw of each one's vehicle
float64[] remaining # m along its route
