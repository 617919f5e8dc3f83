"""The messages on ROS 2. `definitions`, `wire`, `topics` and `network` work without ROS."""
