"""The messages of releases 0.1.0 and 0.2.0, for their bags that hold no definitions.

Humble's recorder stores none with sqlite3. Later formats carry them in `RunInfo` too, so they
need no such copy.
"""

DEFINITIONS = """
MSG: FleetState
int64 run
int64 round
int64 step
float64 time
float64 wall_seconds
uint8 phase
VehicleState[] vehicles
int32[] moved
float64[] motion
Obstacle[] obstacles
int32[] deadlocked
float64 step_seconds
bool missed
float64 tracking_error
Event[] events

MSG: VehicleState
Plan plan
uint8 status
float64 waited

MSG: Plan
int32 vehicle
int64 step
float64 x
float64 y
float64 yaw
uint16[] trims
int32 route
float64 station
bool reverse
bool stalled
float64 detour_begin
float64[] detour

MSG: Obstacle
int64 id
float64 x
float64 y
float64 yaw
float64 speed
float64 length
float64 width
float64 age

MSG: Event
string kind
int32 vehicle
string text
bool fault

MSG: Schedule
int64 run
int64 round
int64 step
int32 limit
int32[] vehicles
int32[] levels
Edge[] edges
int32[] yielding
int32[] yielded_to
int32 late

MSG: Edge
int32 above
int32 below
float64 weight
bool sequential

MSG: Proposal
int64 run
int64 round
int64 instance
Plan plan
uint8 outcome
int32[] relies_on
int32[] blockers
float64 cost
int64 work

MSG: Costs
int64 run
int64 step
int32 plant
int32[] vehicles
float64[] costs

MSG: Receipt
int64 run
int64 step
float64 time
Command command
uint8 state
string reason
string text

MSG: Command
string kind
int32 vehicle
float64[] place
int64[] lanelets
float64 speed
string name
float64 length
float64 width
int64 id
"""
