from recordings import bag, command, recorded  # noqa: F401
