"""Simulated cars: ideal ones, and ones that behave like the CPM Lab's."""
