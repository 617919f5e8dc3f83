"""The middleware's watch for periods in which a car gets no command."""


class Attendance:
    """A car counts from its first command on, and a period once the controller is heard again.

    So a controller that has left is not blamed for the rest of the lab's run.
    """

    def __init__(self) -> None:
        self._expected: set[int] = set()
        self._awaited: set[int] = set()
        self._missed = 0

    def begin_period(self) -> None:
        self._missed += len(self._awaited)
        self._awaited = set(self._expected)

    def note(self, vehicle: int) -> int:
        """A command has come. Returns how many were missed since the last."""
        self._expected.add(vehicle)
        self._awaited.discard(vehicle)
        missed, self._missed = self._missed, 0
        return missed
