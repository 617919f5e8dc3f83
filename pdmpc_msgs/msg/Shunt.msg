# Moves to and fro by which a vehicle means to get going, or to make room for one that does.
# Others keep off the ground of the moves. The first three fields rank shunts, the lowest first.

int64 since    # the step at which the leader began
int32 leader
int32 depth    # 0 for the leader, 1 for those who make room for it, and so on
float64 beyond # m; the least station at which it may rejoin its route
int64 moved    # the step at which it last found these moves or made one
Plan[] moves   # each from rest to rest; none if it is boxed in
