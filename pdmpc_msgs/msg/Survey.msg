# Plant to plants, where each car has its own: what a lab's cameras and clock tell all.

int64 run            # 0 until it has heard the leading plant
int64 instance
string fingerprint   # as in a heartbeat; empty once started
float64 sent         # s on the wall clock
float64 epoch        # the same for step 0; 0 before the start
int64 rehearsals     # rounds before step 0, so far
bool ready           # to start
int32 span           # steps that it wants a round to last
int64 orders         # how often the phase has changed; the phase with the most holds
uint8 phase          # as in FleetState
Sighting[] sightings # of its own cars
Obstacle[] obstacles # the ground of those that are adrift
