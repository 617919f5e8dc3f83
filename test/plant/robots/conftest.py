from fleets import start, watcher  # noqa: F401
