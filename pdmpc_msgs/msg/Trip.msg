# Of a vehicle that has left at its goal. Times are in s of driving.

int32 vehicle
int32 transit    # which of the demand's ways across the map it took
float64 due      # the first step at which it could have entered
float64 entered
float64 finished
