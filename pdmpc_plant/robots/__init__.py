"""Cars that speak only ROS's standard messages."""
