"""The right of way among robots that turn on the spot, in passages too narrow for two.

Each claims its route to the end of the passage. It stops short of the claims of those whose errands
are older, and asks the first that stands on its own to make way. That one takes on its rank, drives
to a refuge, and may ask another in turn. docs/guides/types.md has the argument.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.messages import Claim, Task
from pdmpc_core.road.route import Route
from pdmpc_core.routing.places import lanes_under, turning_cost
from pdmpc_core.routing.refuges import way_to_refuge
from pdmpc_core.scenario.ways import PATIENCE
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.policy import claims
from pdmpc_planner.policy.claims import ASKS, HIDES, KEEPS, Claimant, rank

# In vehicle lengths that it would drive instead:
PUSHING = 3  # for each point of its way on which another stands
IN_THE_WAY = 15  # for a refuge on a claim that goes first

Others = Mapping[int, Claimant]


class Errand(NamedTuple):
    """What a robot keeps from round to round."""

    task: Task
    priority: int
    since: int  # the step at which it got the task, unless it has taken over another's rank
    leg: int = 0  # of a loop, each half of which is an errand
    claim: Claim | None = None

    def is_excused(self, step: int) -> bool:
        """For standing: it is not stuck while whoever it waits for, however indirectly, gets on."""
        return self.claim is not None and step - self.claim.moved < PATIENCE


def taking_turns(
    situation: Situation, heard: Mapping[int, Claim], last: Errand | None, blocker: int
) -> tuple[Situation, Errand]:
    """With its halt, and its refuge if it makes way. The `blocker` last held it up otherwise."""
    own, task, length = situation.own, situation.task, situation.own.route.profile.length
    errand = _errand(own, task, last)
    others = {other.vehicle: claims.claimant(own, other, heard) for other in situation.others}
    claim, here = Claim(errand.priority, errand.since, (own.vehicle,)), own.unannounced.station
    stations, points = claims.through_passage(own.route, here, own.scenario.look_ahead)

    refuge = None
    if asker := _asker(claim, others):
        theirs = asker.claim
        claim = Claim(theirs.priority, theirs.since, (*theirs.chain, own.vehicle))
        if count := _leaves(situation, points, asker, others):
            refuge, points = own.route, points[:count]
        elif refuge := _refuge(situation, asker, others):
            station = refuge.project(own.plan.pose)[0]
            stations, points = claims.through_passage(refuge, station, own.scenario.look_ahead)
        else:  # it is boxed in, so the others have to let it out
            errand = errand._replace(priority=theirs.priority, since=theirs.since - 1)
            claim = Claim(errand.priority, errand.since, (own.vehicle,))

    asked = errand.claim.asks if errand.claim and errand.claim.chain == claim.chain else 0
    claim, stop = _claimed(claim, points, others, length, asked)
    if refuge not in (None, own.route):  # it has yet to take that route
        situation = situation._replace(halt=min(situation.halt, here))
    elif stop:
        situation = situation._replace(halt=min(situation.halt, float(stations[stop.point])))

    waits = (stop.vehicle,) if stop and situation.halt < here + 2 * length else ()
    awaited = [others[v] for v in ((*waits, claim.asks) if waits else (blocker,)) if v in others]
    claim = claim._replace(moved=max([claims.last_moved(own), *(x.claim.moved for x in awaited)]))
    situation = situation._replace(refuge=refuge, waits_for=stop.vehicle if stop else 0)
    return situation, errand._replace(claim=claim)


def _errand(own: Agent, task: Task, last: Errand | None) -> Errand:
    leg = last.leg if last else 0
    leg = int(2 * own.plan.station // own.route.length) if own.route.loop else leg
    same = last and last.task.has_errand_of(task) and last.leg == leg
    return last if last and same else Errand(task, task.priority, own.plan.step, leg)


def _asker(own: Claim, others: Others) -> Claimant | None:
    """The first of those that ask it to make way, if that one goes before it."""
    (vehicle,) = own.chain
    askers = [x for x in others.values() if x.claim.asks == vehicle not in x.claim.chain]
    asker = min(askers, key=lambda x: (rank(x.claim), -len(x.claim.chain)), default=None)
    return asker if asker and rank(asker.claim) < rank(own) else None


def _claimed(
    claim: Claim, points: Array, others: Others, length: float, asked: int
) -> tuple[Claim, claims.Stop | None]:
    """With its line and whom it asks; and where it waits."""
    earlier = [other for other in others.values() if claims.goes_first(other.claim, claim)]
    stops = list(claims.before_claims(points, earlier, length))
    # It goes on past those that make way for it, or they would stop doing so.
    ends = [k for k, other in stops if claim.chain[-1] not in others[other].claim.chain]
    points = points[: min(ends, default=len(points)) + 1]
    ahead = [other for other in others.values() if other.vehicle not in claim.chain]
    if first := claims.before_first(points, ahead, length):
        # It keeps asking one until that is off, or two could give way and come back by turns.
        still = claims.before_first(points, [x for x in ahead if x.vehicle == asked], length)
        claim, stops = claim._replace(asks=(still or first).vehicle), [first, *stops]
    return claim._replace(line=claims.thinned(points, length)), min(stops, default=None)


def _leaves(situation: Situation, points: Array, asker: Claimant, others: Others) -> int:
    """After how many points its own route takes it out of the way, or to its goal; or else 0."""
    route, book = situation.own.route, situation.own.scenario.book
    off = np.flatnonzero(asker.distances(points) > KEEPS * route.profile.length)
    arrives = book.same_goal(route.itinerary, book.itinerary(situation.task))
    count = int(off[0]) + 2 if len(off) else len(points) * arrives
    return 0 if _barred(situation, points[:count], asker, others, 0.0).any() else count


def _barred(
    situation: Situation, points: Array, asker: Claimant, others: Others, room: float
) -> NDArray[np.bool_]:
    """By those that wait for it, and by what stands for good. It may drive away from either."""
    own, places, profile = situation.own, points @ (1, 1j), situation.own.route.profile
    fixed = [(others[v].place, others[v].apart + room) for v in asker.claim.chain if v in others]
    fixed += [(complex(x.x, x.y), (x.width + profile.width) / 2) for x in situation.blockages]
    barred = np.zeros(len(places), dtype=bool)
    for place, apart in fixed:
        now = abs(complex(own.plan.x, own.plan.y) - place) - ASKS * profile.length
        barred |= np.abs(places - place) < min(apart, now)
    return barred


def _refuge(situation: Situation, asker: Claimant, others: Others) -> Route | None:
    """Off the asker's claim, and if need be on others or through other robots."""
    own, length = situation.own, situation.own.route.profile.length
    rest = [other for other in others.values() if other is not asker]

    def prices(points: Array) -> tuple[Array, Array]:
        passing = np.where(_barred(situation, points, asker, others, ASKS * length), np.inf, 0.0)
        hidden = asker.distances(points) > HIDES * length
        staying = np.where(hidden, 0.0, np.inf)
        for other in rest:
            passing += PUSHING * length * (np.abs(points @ (1, 1j) - other.place) < other.apart)
            if rank(other.claim) <= rank(asker.claim) and hidden.any():
                staying += IN_THE_WAY * length * (other.distances(points) < KEEPS * length)
        return passing, staying

    corridors, book, pose = own.scenario.corridors, own.scenario.book, own.plan.pose
    lanelet = own.route.itinerary.lanelets[own.route.places(own.plan.station)[0]]
    lanes = lanes_under(corridors, corridors.road.lanelets[lanelet], pose)
    starts = [(lane, turning_cost(corridors, lane, pose)) for lane in lanes]
    way = way_to_refuge(corridors, starts, pose, prices, situation.closed)
    name = book.name(way) if way else None
    return book[name] if name else None
