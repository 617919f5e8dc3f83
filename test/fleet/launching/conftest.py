from fleets import remote  # noqa: F401
