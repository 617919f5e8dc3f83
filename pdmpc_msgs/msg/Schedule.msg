# Coordinator to plants and monitor: the round's coupling graph.

int64 run
int64 round
int64 step
int32 limit      # the level limit in force; 0 for none
int32[] vehicles # who may replan, highest priority first
int32[] levels   # of those vehicles, from 1
Edge[] edges
int32[] yielding # each gives way to the vehicle at the same index of `yielded_to`
int32[] yielded_to
int32 late       # reports that missed their round since the last schedule
int32 overruled  # of those pairs, the ones that the prioritizer wanted otherwise
