# Plant to monitor, with each state: what the plans that its cars drive from then on cost.

int64 run
int64 step
int32 plant     # the id of its first car
int32[] vehicles
float64[] costs # m^2: the summed squared distances of a plan's positions from its reference points
