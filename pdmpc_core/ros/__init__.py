"""The messages on ROS 2. Only `shell`, `internals` and `parameters` import it."""
