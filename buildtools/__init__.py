"""What setup.py needs. Not installed."""
