"""The messages on ROS 2. Only `shell` and `standard` import it."""
