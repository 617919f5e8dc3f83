"""Carries out the commands that users give while the fleet drives."""
