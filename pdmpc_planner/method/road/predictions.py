"""Where a map's recorded vehicles and occupancy sets will be."""

import math

import numpy as np

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import enclosing, hull
from pdmpc_core.messages import SAMPLE_TIME, Plan
from pdmpc_core.road.problems import traffic_id
from pdmpc_core.scenario import Scenario
from pdmpc_planner.search.problem import Timetable

MOMENTS = 5  # in each step
BESIDE = 4  # lanes from its line, within which traffic matters to a vehicle


class Predictions:
    """What planners in one process can share."""

    def __init__(self, scenario: Scenario) -> None:
        road, samples = scenario.road, scenario.automaton.samples
        self._scenario = scenario
        used = (
            scenario.settings.planning.predictions and scenario.settings.constraint_rules != "none"
        )
        self._traffic = road.traffic if used else ()
        self._occupancies = road.occupancies if used else ()
        self.ids = {traffic_id(x.id) for group in (self._traffic, self._occupancies) for x in group}
        self._moments = sorted({math.ceil(samples * k / MOMENTS) for k in range(1, MOMENTS + 1)})

    def timetable(self, plan: Plan, steps: int, line: Array) -> Timetable:
        """From the start of a plan on, for a vehicle that follows these points."""
        scenario, later = self._scenario, range(plan.step, plan.step + steps)
        vehicles = np.stack([self._vehicles_in(step) for step in later])
        reach = BESIDE * scenario.road.lane_width + 2 * scenario.profile.length
        points = line[::8] @ (1, 1j)
        ends = vehicles[:, :, [0, -1]]
        apart = np.abs((ends[..., :2] @ (1, 1j))[..., None] - points).min(axis=-1, initial=np.inf)
        near = ((apart < reach + ends[..., 4]) & (ends[..., 4] > 0)).any(axis=(0, 2))
        if overpasses := scenario.overpasses:
            begin, end = (step * scenario.profile.step_time for step in (later.start, later.stop))
            for index in np.flatnonzero(near):
                near[index] = not overpasses.passes(plan, self._traffic[index], begin, end)
        return Timetable(self._moments, vehicles[:, near], list(map(self._grounds_in, later)))

    @cached_in_first_argument(maxsize=256)
    def _vehicles_in(self, step: int) -> Array:
        """One that comes or goes counts for all of that step."""
        step_time = self._scenario.profile.step_time
        begin, end = step * step_time, (step + 1) * step_time
        times = begin + SAMPLE_TIME * np.array(self._moments)
        table = np.zeros((len(self._traffic), len(times), 8))
        table[..., :2], table[..., 4] = 1e12, -1
        for rows, vehicle in zip(table, self._traffic, strict=True):
            known, *columns = vehicle.states.T[:4]
            if known[0] <= end + 1e-9 and known[-1] > begin + 1e-9:
                x, y, yaw = (np.interp(times, known, column) for column in columns)
                drift = [np.interp(times - SAMPLE_TIME, known, c) for c in columns[:2]]
                rows[:, :4] = np.column_stack([x, y, np.cos(yaw), np.sin(yaw)])
                rows[:, 4:6] = vehicle.length / 2, vehicle.width / 2
                rows[:, 6:] = (rows[:, :2] - np.transpose(drift)) / SAMPLE_TIME
        return table

    @cached_in_first_argument(maxsize=256)
    def _grounds_in(self, step: int) -> Polygons:
        """Each entry of a set holds for half of the map's time step before and after its time."""
        scenario, first = self._scenario, step * self._scenario.automaton.samples
        half, found = (scenario.road.time_step or 0.0) / 2 / SAMPLE_TIME, []
        for index, occupancy in enumerate(self._occupancies):
            begin, end = (time / SAMPLE_TIME - first for time in occupancy.times)
            if end + half > 0 and begin - half <= self._moments[-1]:
                samples = {k for k in self._moments if begin - half < k < end + half}
                samples |= {round(k) for k in (begin, end) if 0 < round(k) <= self._moments[-1]}
                found += [(k, outline) for k in samples for outline in self._outlines_of(index)]
        found.sort(key=lambda pair: pair[0])
        return Polygons([outline for _, outline in found], [sample for sample, _ in found])

    @cached_in_first_argument(maxsize=None)
    def _outlines_of(self, index: int) -> list[Array]:
        tolerance = self._scenario.profile.width / 100
        return [
            outline if len(outline) <= 16 else enclosing(hull(outline), tolerance)
            for outline in self._occupancies[index].outlines
        ]
