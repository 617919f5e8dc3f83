"""A count that a node raises in each turn of its loop, and that its launcher can read."""

import mmap

_own: "Pulse | None" = None


class Pulse:
    """Make it before the fork, so that both processes share its memory."""

    def __init__(self) -> None:
        self._count = memoryview(mmap.mmap(-1, 8)).cast("Q")

    @property
    def count(self) -> int:
        return self._count[0]

    def adopt(self) -> None:
        """From now on it is this process's."""
        global _own
        _own = self


def beat() -> None:
    if _own is not None:
        _own._count[0] += 1
