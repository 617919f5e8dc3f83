"""Physical CPM Lab cars: the closed loop, the two bridges and a stand-in for the lab."""
