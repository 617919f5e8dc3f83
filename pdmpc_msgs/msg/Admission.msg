# Plant to a node that has joined no run: this is the live one.

int64 run
int64 instance # 0 for all that have joined it
float64 epoch  # s on ROS's simulated clock at step 0; 0 where the plant follows no such clock
