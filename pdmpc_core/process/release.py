"""Which release this is."""

from importlib.metadata import PackageNotFoundError, version


def release() -> str:
    try:
        return version("pdmpc")
    except PackageNotFoundError:  # a source tree that is not installed
        return "unknown"
