"""What a new plan must avoid of each neighbour, under each set of rules.

docs/method/safety.md proves that `reservations` keeps all plans disjoint.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Obstacle
from pdmpc_core.records import record

Ground = tuple[int, Polygons]  # with the vehicle that may be there
OBSTACLE = 0  # in the place of a vehicle, for anything that is not of the fleet


@record
class Neighbour(NamedTuple):
    """What is certain of another vehicle in this round."""

    vehicle: int
    reach: Polygons  # holds its current plan and any new one
    current: Polygons | None = None  # the occupancy of its current plan, if that is known
    new: Polygons | None = None  # the same for its decision; the current plan if it may not replan
    lower: bool = False  # in priority, so that it avoids this vehicle's new plan
    footprint: Polygons | None = None  # where it is; only the paper's rules ask
    promise: Polygons | None = None  # holds all that its new plan takes of this one's reach
    trusts: bool = False  # it is lower, and avoids no more than what this vehicle has promised


@record
class Constraints(NamedTuple):
    obstacles: Sequence[Ground]
    threats: Sequence[Ground] = ()  # these bind only outside `reserved`
    reserved: Polygons | None = None  # the vehicle's own current plan
    joint: bool = False  # if one vehicle finds no plan, all that are coupled with it keep theirs
    contested: Sequence[Ground] = ()  # these bind only outside `promised`
    promised: Polygons | None = None

    def around(self, added: Sequence[Obstacle], closed: Sequence[Polygons]) -> "Constraints":
        """With these obstacles and this closed ground too, which count under all rules."""
        if not (added or closed):
            return self
        more = [(OBSTACLE, x) for x in (*(Polygons([o.outline]) for o in added), *closed)]
        return self._replace(obstacles=[*self.obstacles, *more])

    def keeping(self, promised: Polygons | None) -> "Constraints":
        """A vehicle that has promised nothing is avoided wherever it can get."""
        return self._replace(promised=promised, contested=self.contested if promised else ())


def reservations(own: Polygons | None, neighbours: Sequence[Neighbour]) -> Constraints:
    """Whether a new plan reaches its car is never known, so both of a vehicle's plans count."""
    obstacles, threats, contested = [], [], []
    for other in neighbours:
        if other.current is not None:
            obstacles.append((other.vehicle, other.current))
        if other.trusts:
            contested.append((other.vehicle, other.reach))
        if other.lower:
            continue
        if other.new is None:
            threats.append((other.vehicle, other.promise or other.reach))
        elif other.new is not other.current:
            obstacles.append((other.vehicle, other.new))
    return Constraints(obstacles, threats, own, contested=contested)


def published(own: Polygons | None, neighbours: Sequence[Neighbour]) -> Constraints:
    """The paper's rules. They are safe only where one plant accepts all plans together."""
    obstacles = [
        (other.vehicle, other.footprint if other.lower else other.new or other.reach)
        for other in neighbours
    ]
    return Constraints([(v, ground) for v, ground in obstacles if ground is not None], joint=True)


def previous_plans(own: Polygons | None, neighbours: Sequence[Neighbour]) -> Constraints:
    """The paper's unsafe baseline: trust a parallel predecessor to keep to its last plan."""
    higher = [other for other in neighbours if not other.lower]
    return Constraints([(o.vehicle, o.new or o.current or o.reach) for o in higher])


def unconstrained(own: Polygons | None, neighbours: Sequence[Neighbour]) -> Constraints:
    return Constraints(())


RULES: Mapping[str, Callable[[Polygons | None, Sequence[Neighbour]], Constraints]] = {
    "reservations": reservations,
    "paper": published,
    "previous-plan": previous_plans,
    "none": unconstrained,
}
