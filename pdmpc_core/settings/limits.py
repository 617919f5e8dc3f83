"""The largest values that settings and commands may have."""

MAX_VEHICLES = 5000
MAX_VEHICLE_ID = 65535
MAX_PRIORITY = 1_000_000  # and as far below 0
MAX_HORIZON = 120
MAX_SHORT_HORIZON = 20  # for the kinds of automaton that A* searches
MAX_COORDINATE = 1e8  # m
MAX_SIZE = 1000  # m, of an obstacle
