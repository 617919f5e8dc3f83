"""`levels: auto`: the largest level limit that fits the time a level has been taking."""

from collections import deque

MEMORY = 25  # rounds
SECONDS_PER_EDGE = 1e-6  # these two price a level where time is not measured
SECONDS_PER_LEVEL = 0.01


class AutomaticLimit:
    def __init__(self) -> None:
        self._slowest: deque[float] = deque(maxlen=MEMORY)  # the slowest answer of each round

    def begin_round(self) -> None:
        self._slowest.append(0.0)

    def observe(self, seconds: float) -> None:
        """A planner answered its assignment after so long."""
        self._slowest[-1] = max(self._slowest[-1], seconds)

    def limit(self, seconds: float, vehicles: int) -> int:
        """How many levels fit if each is as slow as in all but the two worst recent rounds."""
        measured = sorted(filter(None, self._slowest))
        if not measured:
            return 1
        per_level = measured[-3] if len(measured) >= 10 else measured[-1]
        return max(1, min(vehicles, int(seconds / per_level)))
