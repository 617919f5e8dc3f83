from fleets import loopback, start, watcher  # noqa: F401
