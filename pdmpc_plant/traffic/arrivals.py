"""When the vehicles of a flow come. The seed and the flow's place in the demand decide that."""

import math
import random
from collections.abc import Iterator
from itertools import accumulate, count, takewhile
from typing import NamedTuple

from pdmpc_core.road.mission import Stream


class Arrival(NamedTuple):
    time: float
    stream: int  # index into the scenario's
    by_hand: bool


def arrivals(stream: Stream, index: int, seed: int) -> Iterator[Arrival]:
    """A higher share of hand-driven ones, or of a type, changes no time, and only adds to those."""
    flow, _, number, (first, last) = stream
    clock, drivers, lots = (
        random.Random(f"{seed} {number} {what}") for what in ("times", "drivers", "types")
    )
    times: Iterator[float]
    if flow.times:
        times = iter(flow.times)
    elif flow.even:
        times = (flow.begin + k * 3600 / flow.rate for k in count())
    else:
        gaps = accumulate(clock.expovariate(flow.rate / 3600) for _ in count())
        times = (flow.begin + gap for gap in gaps)
    end = math.inf if flow.end is None or flow.times else flow.end
    for time in takewhile(lambda time: time < end, times):
        arrival = Arrival(time, index, drivers.random() < flow.hand_driven)
        if first <= lots.random() < last:
            yield arrival


class Queue:
    """The vehicles of a stream that have come and have yet to enter, in constant memory."""

    def __init__(self, stream: Stream, index: int, seed: int) -> None:
        self._served, self._counted = arrivals(stream, index, seed), arrivals(stream, index, seed)
        self.first = next(self._served, None)  # or the next to come
        self._uncounted = next(self._counted, None)
        self._length = 0

    def length(self, time: float) -> int:
        while self._uncounted and self._uncounted.time <= time:
            self._uncounted, self._length = next(self._counted, None), self._length + 1
        return self._length

    def serve(self) -> None:
        self.first, self._length = next(self._served, None), self._length - 1
