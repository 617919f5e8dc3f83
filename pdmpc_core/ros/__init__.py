"""The messages on ROS 2. Only `shell`, `internals`, `parameters` and `trial` import it."""
