"""When each car can cross its next junction, where cars take time to get up to speed.

The planners tell how soon each could reach and clear the ground that it shares with another.
Taken in an order, these times add up to a delay for each car.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush

from pdmpc_coordinator.graph import Pair
from pdmpc_core.messages import Encounter, Report
from pdmpc_core.scenario.ways import PATIENCE

HEADWAY = 2.6  # steps between two that follow each other

Delays = defaultdict[int, dict[int, float]]  # [a][b]: that of b, if a goes first and has none


class Timetable:
    def __init__(
        self, reports: Mapping[int, Report], encounters: Mapping[Pair, Encounter], step_time: float
    ) -> None:
        self._reports = reports
        self._step_time = step_time
        self._following, self._crossing = Delays(dict), Delays(dict)
        self._ahead = {vehicle: set[int]() for vehicle in reports}  # of it, in any order
        for (a, b), m in encounters.items():
            for first, second, gap, enters, clears, other_enters in (
                (a, b, m.other_gap, m.own_time, m.own_clear, m.other_time),
                (b, a, m.own_gap, m.other_time, m.other_clear, m.own_time),
            ) * (b in reports):
                lead = reports[second].arrival - reports[first].arrival
                if clears >= 0:
                    self._crossing[first][second] = clears - other_enters
                elif m.crossing and enters <= 0 < lead and reports[first].arrival >= 0:
                    self._following[first][second] = HEADWAY * step_time - lead
                has_passed = clears >= 0 and not m.meets and enters < other_enters  # with its plan
                if gap >= 0 or has_passed:
                    self._ahead[second].add(first)

    def soonest_first(self, ties: Sequence[int]) -> list[int]:
        """Always the car that can cross soonest, so those that cross apart go together."""
        rank = {vehicle: place for place, vehicle in enumerate(ties)}
        delays = {vehicle: 0.0 for vehicle in ties if vehicle in self._reports}
        behind = defaultdict[int, list[int]](list)
        queue: list[tuple[float, int, int]] = []

        def entry(vehicle: int) -> tuple[float, int, int]:
            return self._reports[vehicle].arrival + delays[vehicle], rank[vehicle], vehicle

        def consider(vehicle: int) -> None:
            if vehicle in delays and (ahead := self._ahead[vehicle] & delays.keys()):
                behind[min(ahead)].append(vehicle)
            elif vehicle in delays:
                heappush(queue, entry(vehicle))

        order: list[int] = []
        for vehicle in delays:
            consider(vehicle)
        while delays:
            *_, vehicle = known = heappop(queue) if queue else entry(next(iter(delays)))  # a ring
            if known != entry(vehicle):
                heappush(queue, entry(vehicle))
                continue
            order.append(vehicle)
            delay = delays.pop(vehicle)
            for other, more in (self._following[vehicle] | self._crossing[vehicle]).items():
                if other in delays:
                    delays[other] = max(delays[other], delay + more)
            for other in behind.pop(vehicle, ()):
                consider(other)
        return order

    def early(self, order: Sequence[int]) -> set[int]:
        """The cars that would get there before their turn. One that has stood for long never is."""
        following, crossing = defaultdict[int, float](float), defaultdict[int, float](float)
        early = set()
        for vehicle in order:
            passing = (self._crossing[other].get(vehicle, 0.0) for other in self._ahead[vehicle])
            delay = max(following[vehicle], crossing[vehicle], *passing)
            patient = self._reports[vehicle].waited < PATIENCE * self._step_time
            if patient and delay > following[vehicle] + self._step_time / 2:
                early.add(vehicle)
            for delays, others in (following, self._following), (crossing, self._crossing):
                for other, more in others[vehicle].items():
                    if other not in self._ahead[vehicle]:
                        delays[other] = max(delays[other], delay + more)
        return early
