from fleets import loopback, start, watcher  # noqa: F401
from recordings import bag, command, recorded, small  # noqa: F401
