# What has become of a command. One that is accepted gets a second receipt when it ends.
uint8 ACCEPTED=0
uint8 DONE=1
uint8 REFUSED=2 # nothing has changed
uint8 FAILED=3  # after it was accepted
int64 run
int64 step
float64 time    # s of driving
Command command
uint8 state
string reason   # snake_case; empty unless it was refused or has failed
string text
