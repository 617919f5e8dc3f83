# A planner's account: its clearance, with the new plans that it heard. Any neighbour not named is a
# parallel predecessor.

int64 run
int64 round
int32 vehicle
int64 coordinator
int32 level
float64 seconds     # that the search may take; 0 where only work is counted
Plan[] predecessors # the new plans of its sequential predecessors
int32[] settled     # neighbours that keep their plan in this round
int32[] below       # neighbours of lower priority
int32[] give_way    # neighbours on whose way the plan may not end
bool back_up        # make room, to open a cycle of waiting vehicles
