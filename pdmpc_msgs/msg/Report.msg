# Planner to coordinator. The fields up to `expected` repeat the observation's.

int64 run
int64 round
int64 step
int32 vehicle
int64 instance
int64 coordinator
float64 window   # s that are left of it
int32 expected
float64 waited   # s since the vehicle last gained ground
Encounter[] encounters
float64 seconds  # that its last plan took from the clearance on, divided by the level
int64 work       # edges tested for that plan
int32 priority   # as in its task
bool parked      # it has no way
int64[] shunt    # the rank of its shunt, if it makes one
bool gives_way   # a sign tells it to, at its next junction
float64 arrival  # s until it can be amid that; -1 if its way leads to none
float64 speed    # m/s at the start of the step
float64 to_goal  # m along its route; infinite on a loop
