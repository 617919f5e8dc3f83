# Where a vehicle is to drive, and how fast.
int32 route   # the number of an itinerary
float64 speed # m/s that it aims for; infinite for its top speed
bool pinned   # the user chose the route
bool reroutes # around a blocked road
bool sent     # to a goal, by a command; the itinerary then begins with the goal's lanelet
Itinerary[] found # none, or that of a route that the scenario lacks
int32 priority # the higher goes first
float64[] yaw # rad; none, or that to which a robot turns at its goal
