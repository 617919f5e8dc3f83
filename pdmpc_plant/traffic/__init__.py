"""What the simulator adds to the fleet: lights, vehicles that come and go, and other drivers."""
