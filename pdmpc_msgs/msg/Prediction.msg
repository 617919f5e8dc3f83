# Planner to neighbouring planners: its pose and its plans for the round's step.

int64 run
int64 round
int64 coordinator # the instance that the sender obeys in this round
float64 x         # m
float64 y         # m
float64 yaw       # rad
bool asks         # it misses the receiver's prediction or new plan
VehicleState current
Plan[] claim      # none or one: where a car that is adrift means to be anchored
Plan[] new_plan   # none or one: its decision, which its car may or may not get
int32[] receivers
Shunt[] shunt     # none or one
float64 speed     # m/s that it aims for; infinite for its top speed
uint16[] promise  # trims; with the current plan's they span its promised set
Plan[] trials     # its decisions in some of the orders that are explored
int32[] rows      # the number of the order for each of those
Claim[] passage   # none or one
