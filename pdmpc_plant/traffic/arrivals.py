"""When the vehicles of a flow come. The seed and the flow's place in the demand decide that."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from pdmpc_core.road.mission import Stream


class Arrival(NamedTuple):
    time: float
    stream: int  # index into the scenario's
    by_hand: bool


class Arrivals(Iterator[Arrival]):
    """A higher share of hand-driven ones, or of a type, changes no time, and only adds to those.

    It is no generator, so that a run can be copied.
    """

    def __init__(self, stream: Stream, index: int, seed: int) -> None:
        self._flow, _, number, self._share = stream
        self._clock, self._drivers, self._lots = (
            random.Random(f"{seed} {number} {what}") for what in ("times", "drivers", "types")
        )
        self._index, self._count, self._gaps = index, 0, 0.0

    def __next__(self) -> Arrival:
        flow, (first, last) = self._flow, self._share
        end = math.inf if flow.end is None or flow.times else flow.end
        while (time := self._next_time()) < end:
            arrival = Arrival(time, self._index, self._drivers.random() < flow.hand_driven)
            if first <= self._lots.random() < last:
                return arrival
        raise StopIteration

    def _next_time(self) -> float:
        flow, k = self._flow, self._count
        self._count += 1
        if flow.times:
            return flow.times[k] if k < len(flow.times) else math.inf
        if flow.even:
            return flow.begin + k * 3600 / flow.rate
        self._gaps += self._clock.expovariate(flow.rate / 3600)
        return flow.begin + self._gaps


class Queue:
    """The vehicles of a stream that have come and have yet to enter, in constant memory."""

    def __init__(self, stream: Stream, index: int, seed: int) -> None:
        self._served, self._counted = Arrivals(stream, index, seed), Arrivals(stream, index, seed)
        self.first = next(self._served, None)  # or the next to come
        self._uncounted = next(self._counted, None)
        self._length = 0

    def length(self, time: float) -> int:
        while self._uncounted and self._uncounted.time <= time:
            self._uncounted, self._length = next(self._counted, None), self._length + 1
        return self._length

    def serve(self) -> None:
        self.first, self._length = next(self._served, None), self._length - 1
