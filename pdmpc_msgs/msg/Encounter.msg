# How a vehicle relates to one neighbour.

int32 other
bool coupled       # their reachable sets overlap at some step
bool crossing      # the ways ahead of them share ground
float64 distance   # m between their centres
float64 own_time   # s that this vehicle needs, at least, to the point of conflict
float64 other_time # s that the other needs
float64 own_gap    # m from the end of this plan to the other's, if that is on the way; else -1
float64 other_gap  # the same, seen from the other
int32 overlaps     # steps at which the two would meet if neither gave way
bool heard         # the other spoke in this round; or all this is a guess, on the safe side
bool meets         # their remaining ways touch
float64 own_clear  # s until it can have left the conflict; -1 unless two cars cross
float64 other_clear
