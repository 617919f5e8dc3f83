"""Distributed, prioritized trajectory planning for fleets of connected vehicles."""
