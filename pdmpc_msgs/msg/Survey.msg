# Plant to plants, where each car has its own: what a lab's cameras and clock tell all.

uint8 LINKING=0      # its planner has yet to answer a rehearsal
uint8 MEASURING=1    # it waits for the lab, or for its car to stand
uint8 ANCHORING=2
uint8 READY=3

int64 run            # 0 until it has heard the leading plant
int64 instance
string fingerprint   # as in a heartbeat; empty once started
float64 sent         # s on the wall clock
float64 epoch        # the same for step 0; 0 before the start
int64 rehearsals     # rounds before step 0, so far
uint8 stage          # how near it is to the start
int32 lead           # steps by which its cars run behind their plans; known once it is ready
int32 span           # steps that it wants a round to last
int64 orders         # how often the phase has changed; the phase with the most holds
uint8 phase          # as in FleetState
Sighting[] sightings # of its own cars
Obstacle[] obstacles # for planners: the ground of those that are adrift
Hazard[] hazards     # for plants: the same with times
int64 heard          # it has heard every other plant at this step or later
bool commanded       # it has been given a command, or has timed ones to come
int64[] closed       # lanelets; only the leading plant's count
Obstacle[] added     # by commands; the same
int64[] touched      # the ids of those that its cars have yet to get clear of
Signal[] held         # the lights that commands hold; only the leading plant's count
