"""What the monitor publishes for standard ROS tools. Nothing here imports ROS."""
