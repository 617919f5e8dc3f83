"""How a planner takes part in a round: its messages, its deadlines and its node."""
