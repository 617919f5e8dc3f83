"""What keeps the fleet going: the right of way, and recovery where its assumptions are broken."""
