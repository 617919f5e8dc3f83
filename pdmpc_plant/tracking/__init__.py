"""The closed loop around cars that follow their plans only roughly."""
