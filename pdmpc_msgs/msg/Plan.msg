# A reservation: `horizon` maneuvers that end at rest. The last place is held for good.

int32 vehicle
int64 step            # at which the first maneuver begins
float64 x             # m, in the frame `map`
float64 y             # m
float64 yaw           # rad
uint16[] trims        # horizon + 1 indices into the automaton, the start first
int32 route           # index into the scenario's routes; from 2^30, one found while driving
float64 station       # m along the route, roughly
bool reverse          # the gear in which the next plan will be searched
bool stalled          # queued behind something that will not move
float64 detour_begin  # m along the route
float64[] detour      # m to the left of each station from there on; empty without a detour,
                      # and one zero for a vehicle that follows no route
Itinerary[] found     # none, or that of a route that was found while driving
float64 halt          # m along the route at which its way ends, before a light or a stop sign;
                      # or infinite
