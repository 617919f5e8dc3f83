# cython: annotation_typing=False
"""How two vehicles relate: whether they are coupled, and how soon they could collide.

The point of conflict is where their ways first share ground, which serves for following, merging
and crossing on any map.
"""

import math
from collections.abc import Callable

from pdmpc_core.messages import Encounter
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.passage import CLEARING
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.search.way import NOWHERE

NO_GAP = -1.0

Couple = Callable[[Scenario, Agent, Agent], bool]


def can_meet(scenario: Scenario, own: Agent, other: Agent) -> bool:
    bound = other.bound
    overlap = own.reach.overlaps(bound) and (
        bound is other.reach or own.reach.overlaps(other.reach)
    )
    if overlap and scenario.overpasses:
        return scenario.overpasses.overlap(own.plan, own.reach, other.plan, other.reach)
    return overlap


def encounter(
    scenario: Scenario, own: Agent, other: Agent, couple: Couple = can_meet
) -> Encounter | None:
    """The encounter as `own` sees it, or None if the two have nothing to do with each other."""
    state, theirs = other.met.get(own.vehicle, (None, None))
    if state is not own.state:  # only planners that share a process can have done the work already
        meeting = _work_out(scenario, own, other, couple(scenario, own, other))
        own.met[other.vehicle] = other.state, meeting
        return meeting
    return theirs and Encounter(
        other=other.vehicle,
        coupled=theirs.coupled,
        crossing=theirs.crossing,
        distance=theirs.distance,
        own_time=theirs.other_time,
        other_time=theirs.own_time,
        own_gap=theirs.other_gap,
        other_gap=theirs.own_gap,
        overlaps=theirs.overlaps,
        meets=theirs.meets,
        own_clear=theirs.other_clear,
        other_clear=theirs.own_clear,
    )


def _work_out(scenario: Scenario, own: Agent, other: Agent, coupled: bool) -> Encounter | None:
    profile, theirs, way, other_way = scenario.profile, other.scenario.profile, own.way, other.way
    on_roads = not scenario.road.open_ground
    meet = on_roads and own.remaining_way.overlaps(other.remaining_way)
    if not (meet or coupled):
        return None
    own_gap = other_gap = NO_GAP
    if meet:
        own_gap, other_gap = _gap(own, other), _gap(other, own)
    own_mark = other_mark = NOWHERE
    if on_roads and not (own.parked or other.parked):
        # The footprint of one on the way of the other:
        room = max(profile.margin + theirs.way_room, theirs.margin + profile.way_room)
        if (own_mark := way.first_shared(other_way, room)) != NOWHERE:
            other_mark = other_way.first_shared(way, room)
    crossing = other_mark != NOWHERE and not _are_apart(scenario, own, own_mark, other, other_mark)

    speed = max(scenario.automaton.top_speed, other.scenario.automaton.top_speed)
    dx, dy = other.plan.x - own.plan.x, other.plan.y - own.plan.y
    distance = math.hypot(dx, dy)
    own_clear = other_clear = -1.0
    if crossing:
        own_time, other_time = own.seconds_to(own_mark), other.seconds_to(other_mark)
        if profile.kind == theirs.kind == "road" and _cross(own, own_mark, other, other_mark):
            own_clear = own.seconds_to(own_mark + CLEARING * profile.length / way.spacing)
            other_clear = other.seconds_to(
                other_mark + CLEARING * theirs.length / other_way.spacing
            )
    else:
        # They meet only if one leaves its lane. That is nearest for a pair side by side, and the
        # one in front is there first.
        (c, s), (other_c, other_s) = own.heading, other.heading
        behind = (dx * (c + other_c) + dy * (s + other_s)) / 2
        opposed = (1 - c * other_c - s * other_s) * profile.horizon * profile.step_time / 2
        own_time = (distance + behind) / (2 * speed) + opposed
        other_time = (distance - behind) / (2 * speed) + opposed
    overlaps = way.meetings(other_way, speed * profile.step_time, profile.horizon) if coupled else 0
    return Encounter(
        other=other.vehicle,
        coupled=coupled,
        crossing=crossing,
        distance=distance,
        own_time=own_time,
        other_time=other_time,
        own_gap=own_gap,
        other_gap=other_gap,
        overlaps=overlaps,
        heard=not other.age,
        meets=meet,
        own_clear=own_clear,
        other_clear=other_clear,
    )


def _cross(own: Agent, mark: float, other: Agent, theirs: float) -> bool:
    """Whether both ways reach these marks, and neither vehicle merely follows the other."""
    there = mark <= own.way.here + 1 or theirs <= other.way.here + 1
    in_line = there and math.cos(own.plan.yaw - other.plan.yaw) > 0.3
    return bool(mark <= own.until and theirs <= other.until and not in_line)


def _gap(own: Agent, other: Agent) -> float:
    """From the end of its plan to the end of the other's, if that is on its remaining way."""
    if not (own.has_way and other.has_way and own.remaining_way.overlaps(other.place)):
        return NO_GAP
    scenario = own.scenario
    mark = own.way.first_contact(other.place, own.end, own.until, scenario.profile.margin)
    if _are_apart(scenario, own, max(mark, own.end), other, other.end):
        return NO_GAP
    # A place that only juts into it can be steered round, so its gap is longer than any other.
    return scenario.look_ahead if mark == NOWHERE else float((mark - own.end) * own.way.spacing)


def _are_apart(scenario: Scenario, own: Agent, mark: float, other: Agent, theirs: float) -> bool:
    """Whether the two ways are at different heights at these marks."""
    if (overpasses := scenario.overpasses) is None:
        return False
    heights = []
    for agent, at in ((own, mark), (other, theirs)):
        way = agent.way
        heights.append(overpasses.height(agent.plan, way.station(at), way.point(at)))
    return overpasses.heights.are_apart(*heights)
