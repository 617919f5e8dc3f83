# What a robot that turns on the spot claims of a passage too narrow for two.

int32 priority # the higher goes first, and then the older
int64 since    # the step at which the errand of the first in the chain began
int32[] chain  # each makes way for the one before; the last is the robot itself
float64[] line # m; x and y of each point along the ground that it claims
int32 asks     # the first robot that stands on that line, or 0
int64 moved    # the last step at which it got on, or one that it waits for did
