"""Giving a car that stands adrift a plan again.

That takes new ground, so it obeys the same constraints as driving. In one round the planner looks
for a pose that is clear of the others' plans. In the next it claims that pose, which makes it the
car's reachable set, and proposes it if it is still clear.
"""

import math
from collections.abc import Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import outline_of
from pdmpc_core.messages import Observation, Obstacle, Plan, Shunt
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import anchors, footprint, refusal
from pdmpc_planner.safety.check import anchor_objection, overlap_with
from pdmpc_planner.safety.constraints import Constraints
from pdmpc_planner.safety.contact import touch

PATIENCE = 3.0  # s with a car that is refused, since another's plan may just be passing
REMINDER = 30.0  # s
STILL = 0.15  # of the margin by which a corner of a standing car may seem to move
NEAR = 7  # candidates that make up the ground which it asks for


class Anchoring:
    def __init__(self, scenario: Scenario, vehicle: int) -> None:
        self._scenario = scenario
        self._vehicle = vehicle
        self._pose: Pose | None = None  # for which the next two hold
        self._candidates: list[Plan] = []
        self._unfit = ""
        self._chosen: Plan | None = None
        self._complain_at = math.inf

    def forget(self) -> None:
        """The car has a plan."""
        self._pose = self._chosen = None
        self._complain_at = math.inf

    def claim(self, observation: Observation) -> tuple[Plan, ...]:
        pose, still = observation.pose, STILL * self._scenario.profile.margin
        if self._pose is None or self._scenario.profile.displacement(self._pose, pose) > still:
            self._pose, self._chosen = pose, None
            self._candidates, self._unfit = anchors(
                self._scenario, self._vehicle, pose, observation.task, observation.own.plan
            )
        return () if self._chosen is None else (self._chosen._replace(step=observation.step),)

    def shunt(self, step: int) -> tuple[Shunt, ...]:
        """Asks whoever stands too near to make room. It ranks before every other shunt."""
        places = tuple(plan._replace(step=step) for plan in self._candidates[:NEAR])
        return (Shunt(-1, self._vehicle, 0, 0.0, step, places),) if places else ()

    def decide(
        self, observation: Observation, claim: Sequence[Plan], constraints: Constraints
    ) -> tuple[Plan | None, str]:
        """The claim if it holds. Otherwise, what to tell the user, if it is time to."""
        for plan in claim:
            if not self._objection(plan, observation.obstacles, constraints):
                return plan, ""
        objections = []
        for plan in self._candidates:
            objections.append(self._objection(plan, observation.obstacles, constraints))
            if not objections[-1]:
                self._chosen = plan
                return None, ""
        self._chosen = None
        if observation.step:  # before the start, the plant tells what it is waiting for
            if self._complain_at == math.inf:
                self._complain_at = observation.time + PATIENCE
            if observation.time < self._complain_at:
                return None, ""
            self._complain_at = observation.time + REMINDER
        return None, self._unfit or refusal(self._vehicle, observation.pose, objections[0])

    def _objection(self, plan: Plan, measured: Sequence[Obstacle], constraints: Constraints) -> str:
        scenario = self._scenario
        body = scenario.body(plan.pose)
        for other in measured:
            if touch(body, Polygons([other.outline])):
                return f"overlaps vehicle {other.id}" if other.id > 0 else "overlaps other traffic"
        if why := anchor_objection(scenario, plan, constraints):
            return why
        ground = footprint(scenario, plan.pose).buffer(scenario.automaton.slack, quad_segs=1)
        roomy = Polygons([outline_of(ground)])
        near = [vehicle for vehicle, theirs in constraints.obstacles if touch(roomy, theirs)]
        return overlap_with(near[0]) if near else ""
