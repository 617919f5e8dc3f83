"""Methods that need every planner at hand, and so run in one process only."""
