"""The vocabulary that planner, coordinator and plant share."""
