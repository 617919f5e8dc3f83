"""Where a plan should end so that traffic keeps flowing.

A plan ends short of whatever rests on the way, off the way of every vehicle that has right of way,
and outside a crossing whose exit is blocked. It may still drive through all of those.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Encounter
from pdmpc_core.scenario import Scenario
from pdmpc_planner.detour import pull_out_room
from pdmpc_planner.outlook import Course, Outlook
from pdmpc_planner.way import NOWHERE

OBSTACLE = 0  # stands for anything but a vehicle of the fleet among the blockers
QUEUE_GAP = 2  # marks between touching the vehicle ahead and stopping behind it
JAMMED_AFTER = 1.0  # s that a vehicle has stood before it counts as blocking an exit


class Guidance(NamedTuple):
    limit: float  # the mark beyond which the plan should not end
    keep_clear: list[Polygons]
    blockers: tuple[int, ...]  # who set the limit
    barrier: int  # the mark at which something parked is in the way, or NOWHERE


def guide(
    scenario: Scenario,
    own: Outlook,
    wish: float,
    neighbours: Sequence[tuple[Encounter, Outlook]],
    courses: Mapping[int, Course],
    give_way: Sequence[int],
    standing: Sequence[Polygons],
) -> Guidance:
    """`wish` is the mark that a free road allows; `courses` are this round's new plans."""
    way = own.way
    contact, leader = way.count + QUEUE_GAP, None
    claims: dict[int, Polygons] = {}
    for meeting, other in neighbours:
        course = courses.get(other.vehicle, other)
        if meeting.crossing or meeting.own_gap >= 0:
            mark = way.first_contact(course.place, own.end)
            if NOWHERE < mark < contact:
                contact, leader = mark, other
        if meeting.crossing and other.vehicle in give_way:
            # A vehicle that is already in the other's way had best go on.
            if other.way.first_contact(own.place, course.end) == NOWHERE:
                claims[other.vehicle] = course.claim
    barrier = contact if leader is not None and leader.parked else NOWHERE
    for polygons in standing:
        mark = way.first_contact(polygons, way.here)
        if NOWHERE < mark < contact:
            contact, barrier, leader = mark, mark, None

    limit: float = max(contact - QUEUE_GAP, own.end)
    if barrier != NOWHERE:  # leave room to pull out
        room = pull_out_room(scenario) / way.spacing
        limit = max(min(limit, contact - room), way.here)
    if barrier != NOWHERE or (leader is not None and leader.state.waited >= JAMMED_AFTER):
        limit = _before_zone(scenario, own, limit, way.here if barrier != NOWHERE else own.end)
    blockers: tuple[int, ...] = ()
    if limit < wish:
        blockers = (OBSTACLE if leader is None else leader.vehicle,)
    else:
        limit = wish

    keep_clear, margin = list(claims.values()), scenario.profile.margin
    if keep_clear:
        free = way.last_free(keep_clear, own.end, limit, margin)
        if free < limit:
            limit, beyond = free, min(limit, free + 1)
            blockers += tuple(
                vehicle
                for vehicle, claim in claims.items()
                if way.last_free([claim], beyond - 1, beyond, margin) < beyond
            )
    return Guidance(limit, keep_clear, blockers, barrier)


def _before_zone(scenario: Scenario, own: Outlook, limit: float, earliest: float) -> float:
    """The limit, or the last mark before it that is outside crossings, if that is still ahead."""
    route, way = scenario.route(own.plan.route), own.way
    mark = limit
    while mark > earliest - 1:
        if not route.in_zone[route.index(way.origin + mark * way.spacing)]:
            return max(mark, earliest)
        mark -= 1
    return limit
