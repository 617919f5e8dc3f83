"""`levels: auto`: the largest level limit that fits the time a level has been taking."""

MEMORY = 25  # rounds
SECONDS_PER_EDGE = 1e-6  # these two price a level where time is not measured
SECONDS_PER_LEVEL = 0.01


class AutomaticLimit:
    def __init__(self) -> None:
        self._slowest: dict[int, float] = {}  # by step, so that a repeated round counts once

    def observe(self, step: int, seconds: float) -> None:
        """The slowest level of the round before this step's took so long."""
        self._slowest[step] = seconds
        if len(self._slowest) > MEMORY:
            del self._slowest[next(iter(self._slowest))]

    def limit(self, seconds: float, vehicles: int) -> int:
        """How many levels fit if each is as slow as in all but the two worst recent rounds."""
        measured = sorted(filter(None, self._slowest.values()))
        if not measured:
            return 1
        per_level = measured[-3] if len(measured) >= 10 else measured[-1]
        return max(1, min(vehicles, int(seconds / per_level)))
