# A car, with the plan that it drives.

uint8 DRIVING=0
uint8 SILENT=1 # its planner is not heard, so it stops on its last plan
uint8 ADRIFT=2 # not where its plan says, so the others treat it as an obstacle
uint8 PARKED=3 # at its goal or told to stand, and still on the road
uint8 GONE=4   # off the road: it has arrived, or left the fleet

Plan plan
uint8 status
float64 waited # s since it last gained ground on its route
