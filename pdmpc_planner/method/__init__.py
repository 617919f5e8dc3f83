"""The paper: one vehicle's step, and what it is made of. Begin with step.py."""
