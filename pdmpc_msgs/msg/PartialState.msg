# Plant to monitor, where each car has its own plant. The monitor joins them.

FleetState state # of that plant's cars
