"""Whether a vehicle has room to enter, and how fast.

It brings a plan, and that must be clear of every other. Only a plant for all cars knows them all,
and only between two rounds, when no new one is on its way.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Obstacle, Plan
from pdmpc_core.road.mission import Transit
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.entrances import entry_plans
from pdmpc_core.scenario.habits import habits_of
from pdmpc_core.scenario.ways import plan_end
from pdmpc_core.vehicle.stopping import gentle_stop

KEEPS_UP = 0.8  # of the speed of the one ahead; rather than enter more slowly, it waits
GAP = 1.3  # vehicle lengths between the centres of two in a queue


def entry_plan(
    scenario: Scenario,
    transit: Transit,
    fleet: Sequence[Plan],
    others: Sequence[Obstacle],
    by_hand: bool,
) -> Plan | None:
    """The fastest from which it can stop gently behind whatever is ahead.

    Where either of the two is driven by hand, it keeps a second's headway too.
    """
    automaton, profile, route = scenario.automaton, scenario.profile, scenario.route(transit)
    plans = entry_plans(route, scenario, transit)
    start = plans[0]
    types = [scenario.of(plan.vehicle) for plan in fleet]
    longer = [(each.profile.length - profile.length) / 2 for each in types]
    # For each: x, y, yaw, speed, and how much further it drives at least.
    bodies = np.array(
        [
            (*p.pose, own.automaton.speed(p), plan_end(own, p) - p.station - tail)
            for p, own, tail in zip(fleet, types, longer, strict=True)
        ]
        + [
            (*o.pose, o.speed, _stop(scenario, o.speed) - (o.length - profile.length) / 2)
            for o in others
        ]
    ).reshape(-1, 5)
    dx, dy = (bodies[:, :2] - start.pose[:2]).T
    c, s = math.cos(start.yaw), math.sin(start.yaw)
    behind, aside, facing = (
        -dx * c - dy * s,
        np.abs(dy * c - dx * s),
        np.cos(bodies[:, 2] - start.yaw),
    )
    needed = GAP * profile.length + np.array([_gently(scenario, v) for v in bodies[:, 3]])
    if ((behind >= 0) & (behind < needed) & (aside < profile.width) & (facing > 0)).any():
        return None

    first = route.index(start.station)
    line = route.points[first : first + int(scenario.look_ahead / route.spacing)] @ (1, 1j)
    apart = np.abs(bodies[:, :2] @ (1, 1j) - line[:, None])
    ahead = np.where(
        apart.min(axis=0) < profile.width, apart.argmin(axis=0) * route.spacing, np.inf
    )
    room = (ahead + bodies[:, 4]).min(initial=np.inf) - GAP * profile.length
    pace = min(bodies[ahead.argmin(), 3], automaton.speed(start)) if room < np.inf else 0.0
    plan = next((plan for plan in plans if _gently(scenario, automaton.speed(plan)) <= room), None)
    if plan is None or automaton.speed(plan) < KEEPS_UP * pace:
        return None
    people = ahead if by_hand else ahead[len(fleet) :]
    headway = automaton.speed(plan) * habits_of(scenario).second
    if people.min(initial=np.inf) < GAP * profile.length + headway:
        return None

    ground = automaton.occupancy(plan)
    taken = [
        own.automaton.occupancy(other)
        for other, own, distance in zip(fleet, types, np.hypot(dx, dy), strict=False)
        if distance < scenario.look_ahead + own.look_ahead
    ]
    if any(map(ground.overlaps, taken)):
        return None
    standing = [other.outline for other in others if other.speed <= 0]
    on_the_spot = Polygons([other.outline for other in others])
    first_step = ground.later(0, 1)
    return None if first_step.overlaps(on_the_spot) or ground.overlaps(Polygons(standing)) else plan


def _stop(scenario: Scenario, speed: float) -> float:
    return max(speed, 0.0) ** 2 / (2 * scenario.automaton.max_braking)


def _gently(scenario: Scenario, speed: float) -> float:
    if scenario.profile.kind == "road":
        return gentle_stop(scenario.profile, speed)
    return abs(speed) * scenario.profile.horizon * scenario.profile.step_time
