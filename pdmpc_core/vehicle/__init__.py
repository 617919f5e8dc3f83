"""How a vehicle can move: its profile, its automaton and its reachable sets."""
