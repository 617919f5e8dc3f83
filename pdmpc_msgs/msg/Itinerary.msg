# Lanelets in driving order. Each is a successor or a neighbour of the one before.

int64[] lanelets
bool loop
float64[] goal  # none, or x and y at which a trip ends, if before its last lanelet does
float64[] start # none, or x and y; a lane change on the first lanelet comes after this point
float64 beyond  # m by which it goes straight on past its last lanelet, off the map
