# Any other node to the plants.

uint8 PLANNER=0
uint8 COORDINATOR=1
uint8 MONITOR=2

int64 run          # 0 until the node has joined one
uint8 role
int32 vehicle      # 0 unless a planner
int64 instance     # names one start of the node
string fingerprint # JSON of all that the nodes must agree on; empty once it takes part in the rounds
Event[] events
