"""The figures that come from the coordinator's schedules."""

from typing import NamedTuple, TypeVar

from pdmpc_core.messages import FleetState, Schedule

T = TypeVar("T")
_Key = tuple[int, int]  # run and round
_REMEMBERED_ROUNDS = 1000  # how far a schedule and its state may be apart in order of arrival


class _Figures(NamedTuple):
    levels: int
    pairs: int = 0  # in which one gives way
    overruled: int = 0


class ScheduleStatistics:
    """A round counts once, and only if a state comes from it: not a rehearsal or a stalled one."""

    def __init__(self) -> None:
        self.max_levels = 0
        self._pairs = self._overruled = 0
        self._scheduled: dict[_Key, _Figures] = {}
        self._driven: dict[_Key, None] = {}

    @property
    def overruled(self) -> float | None:
        return self._overruled / self._pairs if self._pairs else None

    def add_schedule(self, schedule: Schedule) -> None:
        figures, pairs = _Figures(max(schedule.levels, default=0)), len(schedule.yielding)
        if 0 <= schedule.overruled <= pairs:  # or it was not recorded
            figures = figures._replace(pairs=pairs, overruled=schedule.overruled)
        self._note(self._scheduled, (schedule.run, schedule.round), figures)

    def add_state(self, state: FleetState) -> None:
        self._note(self._driven, (state.run, state.round), None)

    def _note(self, recent: dict[_Key, T], key: _Key, value: T) -> None:
        if key in recent:
            return
        recent[key] = value
        if key in self._driven and (figures := self._scheduled.get(key)):
            self.max_levels = max(self.max_levels, figures.levels)
            self._pairs += figures.pairs
            self._overruled += figures.overruled
        if len(recent) > _REMEMBERED_ROUNDS:
            del recent[next(iter(recent))]
