# Coordinator to one planner: it may replan in this round.

int64 run
int64 round
int32 vehicle
int64 coordinator
int32 level
int32 levels         # in the round
float64 patience     # s for which to wait for the predecessors; may be infinite
float64 seconds      # until the last level's plans are due; 0 where only work is counted
int32[] predecessors # the sequential ones
int32[] successors   # those that wait for this plan
int32[] below        # coupled vehicles of lower priority
int32[] give_way     # the neighbours that go before it
int32[] idle         # all vehicles that may not replan in this round
int64[] idle_after   # for each, the last step for which it may have been allowed to
int32[] joined       # the vehicles that have joined in mid-run, as far as the coordinator knows
int64 since          # the last step for which any other such vehicle may have been allowed to replan
int32[] above        # the parallel predecessors
Candidate[] candidates # one for each order to explore; patience is then for all of them
bool early               # it would reach its next junction before its turn
