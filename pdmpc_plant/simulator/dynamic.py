"""The dynamic plant: the closed loop around a testbed in this process, with true poses reported."""

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.shapes import deviation
from pdmpc_core.scenario import Scenario
from pdmpc_plant.accepted import AcceptedPlans
from pdmpc_plant.cars import Measurement
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.cars import LabCars, check_scale
from pdmpc_plant.tracking.link import MILLISECOND, STATE_DELAY, Times

_BIN, _BINS = 0.0001, 1000  # m; tracking errors are counted by size


class DynamicCars(LabCars):
    physical = False

    def __init__(self, scenario: Scenario, vehicles: tuple[int, ...]) -> None:
        check_scale(scenario)
        settings = scenario.settings
        starts = {vehicle: scenario.missions[vehicle].start for vehicle in vehicles}
        self.testbed = Testbed(starts, settings.seed, settings.lab.period * MILLISECOND)
        super().__init__(scenario, vehicles, self.testbed)
        while self.testbed.time <= STATE_DELAY:
            self.testbed.advance()
        self._next_list = self.testbed.time
        self._listed = self.testbed.state_list(self._next_list)
        self._truth = [self.testbed.states]
        self._errors = np.zeros(_BINS, dtype=np.int64)

    @property
    def median_error(self) -> float:
        """Of the true tracking error, over all samples of the cars that were on their plans."""
        counts = self._errors.cumsum()
        return _BIN * int(np.searchsorted(counts, counts[-1] / 2))

    def missing(self, plans: AcceptedPlans) -> str:
        return ""

    def drive(self, plans: AcceptedPlans) -> Measurement:
        testbed = self.testbed
        while self.next_tick is not None and testbed.time < self.next_tick:
            if testbed.time >= self._next_list:
                self._next_list += testbed.period
                self.watch(testbed.state_list(testbed.time))
                self.answer()
            testbed.advance()
            self._truth.append(testbed.states.copy())
        return super().drive(plans)

    def _motion(self, times: Times) -> Array:
        """The true motion. So is the tracking error, unless a measured one halted a car."""
        on_road = np.isin(self.testbed.vehicles, list(self._cars))
        self.testbed.lifted |= ~on_road
        motion = np.array(self._truth[-len(times) :]).transpose(2, 0, 1)[on_road]
        self._truth.clear()
        planned = np.array([car.course.at(times) for car in self._cars.values()])
        errors = deviation(planned, motion, self._profile.length, self._profile.width)
        on_plan = [not car.adrift for car in self._cars.values()]
        tripped = self._error if self._error > self._profile.margin else 0.0
        self._error = float(errors[on_plan].max(initial=tripped))
        sizes = np.rint(errors[on_plan].ravel() / _BIN).clip(max=_BINS - 1).astype(int)
        self._errors += np.bincount(sizes, minlength=_BINS)
        return motion
