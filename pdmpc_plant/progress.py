"""Whether a vehicle gets on. Driving to and fro on the same ground does not count."""

from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario

# In vehicle lengths:
NEW_GROUND = 0.2
LEAP = 4  # a station that falls by more is on another part of the route


class Progress:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario = scenario
        self._last = self._furthest = plan
        self._strayed = 0.0  # m from the furthest place, at most, while shunting

    def gains(self, plan: Plan) -> bool:
        """Whether it has got further along its route or, off that, further from where it was."""
        length, last, self._last = self._scenario.profile.length, self._last, plan
        if plan.route != last.route or plan.station < last.station - LEAP * length:
            self._furthest, self._strayed = plan, 0.0
        if plan.station > self._furthest.station + NEW_GROUND * length:
            self._furthest, self._strayed = plan, 0.0
            return True
        away = self._scenario.displacement(self._furthest.pose, plan.pose) if plan.off_route else 0
        if away > self._strayed + NEW_GROUND * length:
            self._strayed = away
            return True
        return False
