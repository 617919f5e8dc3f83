"""Finds the fleet's contacts with occupancy sets, which the plant reports only as boxes.

A set is known at its file's time steps. In between, it holds the ground that it holds at both.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from pdmpc.evaluation.facts import Facts
from pdmpc.evaluation.footprints import Footprints
from pdmpc.evaluation.judge import Touch
from pdmpc.evaluation.tracks import INSTANT, Trace
from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.problems import traffic_id


class OccupancyJudge:
    def __init__(self, facts: Facts, road: Road) -> None:
        numbers = {occupancy.id for occupancy in road.occupancies}
        footprints = road.benchmark.footprints if road.benchmark else ()
        self.ids = set(map(traffic_id, numbers))  # of the boxes, which no other judge should mind
        self._footprints = Footprints((own for own in footprints if own.id in numbers), facts)
        self._step_time = road.time_step or SAMPLE_TIME
        self._touching: set[tuple[int, int]] = set()  # vehicle and obstacle, at the last moment

    def add(self, tracks: Mapping[int, Trace]) -> list[Touch]:
        """The contacts that begin."""
        known, self._touching = self._touching, set()
        touches = []
        for vehicle, track in tracks.items() if self.ids else ():
            times = np.union1d(
                track.times, self._step_time * np.array(track.steps(self._step_time))
            )
            for number, touching in self._touched(vehicle, track.at(times), times).items():
                before = np.r_[(vehicle, number) in known, touching[:-1]]
                touches += [
                    Touch(round(time / SAMPLE_TIME), vehicle, "traffic", traffic_id(number))
                    for time in times[touching & ~before].tolist()
                ]
                if touching[-1]:
                    self._touching.add((vehicle, number))
        return sorted(touches)

    def _touched(self, vehicle: int, poses: Array, times: Array) -> dict[int, NDArray[np.bool_]]:
        earlier = np.floor((times + INSTANT) / self._step_time)
        later = np.ceil((times - INSTANT) / self._step_time)
        counts: dict[int, Array] = defaultdict(lambda: np.zeros(len(times)))
        for step in np.union1d(earlier, later):
            sides = 1 * (earlier == step) + (later == step)
            near = np.flatnonzero(sides)
            for number, hit in self._footprints.touched(
                vehicle, poses[near], step * self._step_time
            ).items():
                counts[number][near] += hit * sides[near]
        return {number: count == 2 for number, count in counts.items()}
