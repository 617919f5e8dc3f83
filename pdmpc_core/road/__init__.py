"""The road, and the routes and corridors on it."""
