# What makes a recording stand alone. Latched.

int32 format_version
int64 run
string settings # JSON
string road     # JSON
string resolved # JSON
