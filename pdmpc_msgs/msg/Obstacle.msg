# A measured vehicle that follows no plan: recorded, driven by hand, or adrift.

int64 id       # the vehicle id if it has one, else negative
float64 x      # m
float64 y      # m
float64 yaw    # rad
float64 speed  # m/s
float64 length # m
float64 width  # m
float64 age    # s from the measurement to the start of the plans that come with it
int32 route    # of a driver who keeps to the rules, and shows where it turns; else -1
float64 station # m along that
float64 stood  # s for which such a driver has
