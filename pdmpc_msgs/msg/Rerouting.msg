# Planner to its plant, before a proposal that takes a route which the scenario lacks.

int64 run
int32 vehicle
Itinerary itinerary
