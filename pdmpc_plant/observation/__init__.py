"""What each planner is told of its car's surroundings."""
