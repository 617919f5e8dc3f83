# A coupling, directed from the higher priority to the lower.

int32 above
int32 below
float64 weight
bool sequential
