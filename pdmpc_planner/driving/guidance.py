"""Where a plan should end so that traffic keeps flowing.

A plan ends short of whatever rests on the way, off the way of every vehicle that has right of way,
out of the others' berths, and outside a crossing whose exit is blocked. It may still drive through
all of those.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.road.mission import SLOW
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.constraints import OBSTACLE, Ground
from pdmpc_planner.driving.detour import pull_out_room
from pdmpc_planner.driving.turns import wait_for_turn
from pdmpc_planner.way import NOWHERE

QUEUE_GAP = 2  # marks between touching the vehicle ahead and stopping behind it
PATIENCE = 5.0  # s for which a vehicle waits behind one that is about to drive on
JAMMED_AFTER = 1.0  # s that a vehicle has stood before it counts as blocking an exit


class Guidance(NamedTuple):
    limit: float  # the mark beyond which the plan should not end
    keep_clear: Sequence[Polygons] = ()
    blockers: tuple[int, ...] = ()  # who set the limit
    barrier: int = NOWHERE  # the mark at which something parked is in the way
    limited: bool = False  # by that barrier


def is_slow(speed: float, own: Agent) -> bool:
    return 0 < speed < SLOW * own.speed


def guide(
    scenario: Scenario,
    situation: Situation,
    wish: float,
    give_way: Sequence[int],
    standing: Sequence[Ground],
) -> Guidance:
    """`wish` is the mark that a free road allows."""
    own, way = situation.own, situation.own.way
    contacts: list[tuple[int, int, Agent | None]] = [
        (way.first_contact(polygons, way.here), blocker, None) for blocker, polygons in standing
    ]
    claims: dict[int, Polygons] = {}
    berths: list[Polygons] = []
    turn = wait_for_turn(scenario, situation)
    for meeting, other in situation.neighbours:
        reservation = situation.new_plans.get(other.vehicle, other)
        if meeting.own_gap >= 0 or (meeting.crossing and reservation is not other):
            contacts.append((way.first_contact(reservation.place, own.end), other.vehicle, other))
        # A vehicle that is already in the other's way had best go on.
        yields = meeting.crossing and other.vehicle in give_way and other.vehicle not in turn.later
        yields = yields and other.way.first_contact(own.place, reservation.end) == NOWHERE
        # Whatever the order, to end on the way of one that it waits for would lock them both.
        follows = meeting.own_gap >= 0 > meeting.other_gap and not (other.parked or own.plan.detour)
        if yields or follows:
            claims[other.vehicle] = reservation.claim
        if meeting.coupled and not other.parked:
            berths.append(reservation.berth)

    for other in situation.others if situation.claims else ():
        claim = situation.claims.get(other.vehicle)
        # One that is on the ground of a shunt already had best drive on.
        if claim and claim.shunt.moves and not claim.ground.overlaps(own.place):
            contacts.append((way.first_contact(claim.ground, own.end), other.vehicle, other))
            claims[other.vehicle] = claim.ground

    limit, blockers = (turn.line, turn.first) if turn.line < wish else (wish, ())
    barrier, limited = NOWHERE, False
    detour_end = (own.plan.detour_begin - way.origin) / way.spacing + len(own.plan.detour)
    goal = (scenario.route(own.plan).goal - way.origin) / way.spacing
    for contact, blocker, leader in sorted(contacts, key=itemgetter(0)):
        parked = leader is None or leader.parked
        if contact == NOWHERE or (parked and contact - QUEUE_GAP >= goal):
            continue  # it needs no room to pull out before what stands beyond its goal
        passable = parked and _stays_long(situation, blocker, leader)
        if passable and barrier == NOWHERE:
            barrier = contact
        passed = leader is None or _is_passed(leader, own)
        if passed and own.plan.detour and contact < detour_end:
            continue  # the detour was made for this, and the search will find the gap
        stop = _stop_before(scenario, own, contact, leader, parked)
        if stop < limit:
            limit, blockers = stop, (blocker,)
            barrier, limited = (contact, True) if passable else (barrier, False)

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
    return Guidance(limit, keep_clear + berths, blockers, barrier, limited)


def _is_passed(leader: Agent, own: Agent) -> bool:
    return (leader.fixed or is_slow(leader.speed, own)) and not leader.plan.stalled


def _stays_long(situation: Situation, blocker: int, leader: Agent | None) -> bool:
    """A car that was halted or that shunts is soon gone, and passing it only crowds it in."""
    passing_by = blocker != OBSTACLE if leader is None else leader.plan.off_route
    return (
        not passing_by
        or situation.own.state.waited >= PATIENCE
        or any(blockage.id == blocker for blockage in situation.blockages)
    )


def _stop_before(
    scenario: Scenario, own: Agent, contact: int, leader: Agent | None, parked: bool
) -> float:
    way = own.way
    stop: float = max(contact - QUEUE_GAP, own.end)
    if parked:
        stop = max(min(stop, contact - pull_out_room(scenario) / way.spacing), way.here)
        return _before_zone(scenario, own, stop, way.here)
    if leader is not None and is_slow(leader.speed, own):
        stop = max(min(stop, contact - pull_out_room(scenario) / way.spacing), own.end)
    elif leader is not None and leader.state.waited >= JAMMED_AFTER:
        return _before_zone(scenario, own, stop, own.end)
    return stop


def _before_zone(scenario: Scenario, own: Agent, limit: float, earliest: float) -> float:
    """The limit, or the last mark before it that is outside crossings, if that is still ahead."""
    route, way = scenario.route(own.plan), own.way
    mark = limit
    while mark > earliest - 3:  # a plan may have ended a little beyond its limit
        if not route.in_zone[route.index(way.origin + mark * way.spacing)]:
            return max(mark, earliest)
        mark -= 1
    return limit
