# Plant to nodes: leave. The run is over, or this node cannot take part.

int64 run
int64 instance # 0 for all
int32 exit_status
string text
