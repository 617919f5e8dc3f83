"""The right of way among robots that turn on the spot, in passages too narrow for two.

Each claims its route to the end of the passage. It stops short of the claims of those whose errands
are older, and asks the first that stands on its own to make way. That one takes on its rank, drives
to a refuge, and may ask another in turn. docs/types.md has the argument.
"""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.messages import Claim, Task
from pdmpc_core.road.route import Route
from pdmpc_core.routing.places import lanes_under, turning_cost
from pdmpc_core.routing.refuges import way_to_refuge
from pdmpc_core.scenario.ways import PATIENCE, passage_end
from pdmpc_core.settings.limits import MAX_PRIORITY
from pdmpc_core.vehicle.profile import Profile
from pdmpc_planner.method.agents import Agent, Situation

# In vehicle lengths, beyond the distance at which two can both turn:
ASKS, KEEPS, HIDES = 0.3, 0.7, 1.0  # it asks one that is nearer; stops so far off; and retreats to
# In vehicle lengths that it would drive instead:
PUSHING = 3  # for each length that it drives through another's place
IN_THE_WAY = 15  # for a refuge on any other claim


class Errand(NamedTuple):
    """What a robot keeps from round to round."""

    task: Task
    priority: int
    since: int  # the step at which it got the task, unless it has taken over another's rank
    claim: Claim | None = None
    waits_for: tuple[int, ...] = ()  # none or one

    def is_excused(self, step: int) -> bool:
        """For standing: it is not stuck while whoever it waits for, however indirectly, gets on."""
        return self.claim is not None and step - self.claim.moved < PATIENCE


class _Other(NamedTuple):
    vehicle: int
    claim: Claim
    line: shapely.Geometry  # empty if it claims nothing
    place: complex
    apart: float  # m between the centres of the two, with which both can turn


def taking_turns(
    situation: Situation, claims: Mapping[int, Claim], last: Errand | None, blocker: int
) -> tuple[Situation, Errand]:
    """With its halt, and the route that it has to take while it makes way."""
    own, task = situation.own, situation.task
    vehicle, step, length = own.vehicle, own.plan.step, own.route.profile.length
    same = last and last.task.has_errand_of(task)
    errand = last if last and same else Errand(task, task.priority, step)
    others = {other.vehicle: _seen(own, other, claims) for other in situation.others}
    claim = Claim(errand.priority, errand.since, (vehicle,))
    stations, points = _ahead(own, own.route, own.unannounced.station)

    askers = [x for x in others.values() if x.claim.asks == vehicle not in x.claim.chain]
    asker = min(askers, key=lambda other: _order(other.claim), default=None)
    if asker and _order(asker.claim)[:3] < _order(claim)[:3]:
        chain = [others[v] for v in asker.claim.chain if v in others]
        leaves = _leaves(situation, points, asker, chain)
        refuge = own.route if leaves else _refuge(situation, asker, chain, others)
        if refuge:
            situation = situation._replace(refuge=refuge)
            claim = Claim(asker.claim.priority, asker.claim.since, (*asker.claim.chain, vehicle))
            if not leaves:
                stations, points = _ahead(own, refuge, refuge.project(own.plan.pose)[0])
            stations, points = stations[: leaves or None], points[: leaves or None]
        else:  # it is boxed in, so the others have to let it out
            errand = errand._replace(priority=asker.claim.priority, since=asker.claim.since - 1)
            claim = Claim(errand.priority, errand.since, (vehicle,))

    stops = list(_before_claims(points, claim, others, length))
    # Its claim goes on past those that make way for it, or they would stop doing so.
    end = min((k for k, v in stops if vehicle not in others[v].claim.chain), default=len(points))
    ahead = [other for other in others.values() if other.vehicle not in claim.chain]
    first = min(_before_places(points[: end + 1], ahead, length), default=(math.inf, 0, 0))
    (stop, waits_for), asks = (
        min([first[1:], *stops] if first[2] else stops, default=(0, 0)),
        first[2],
    )
    changes = situation.refuge not in (None, own.route)
    if changes or waits_for:
        halt = own.unannounced.station if changes else stations[stop]
        situation = situation._replace(halt=min(situation.halt, float(halt)))

    near = situation.halt < own.plan.station + 2 * length
    waits_for = waits_for if near else blocker
    moved = step - round(own.state.waited / own.route.profile.step_time)
    moved = max(moved, others[waits_for].claim.moved if waits_for in others else 0)
    claim = claim._replace(line=_thinned(points[: end + 1], length), asks=asks, moved=moved)
    return situation, errand._replace(
        task=task, claim=claim, waits_for=(waits_for,) * bool(near and waits_for)
    )


def _order(claim: Claim) -> tuple[int, int, int, int]:
    """The lowest goes first. Of one chain that is the last, for which all others wait."""
    return -claim.priority, claim.since, claim.chain[0], -len(claim.chain)


def _seen(own: Agent, other: Agent, claims: Mapping[int, Claim]) -> _Other:
    """A car cannot turn, so its remaining way goes before all."""
    vehicle, way, (x, y, _) = other.vehicle, other.way, other.last_pose
    apart = _radius(own.route.profile) + _radius(other.route.profile)
    claim = claims.get(vehicle, Claim(-MAX_PRIORITY - 1, 0, (vehicle,)))
    if not other.route.profile.spins and other.has_way:
        points = way.stations[max(int(way.here), 0) : max(int(other.until), 0) + 1, :2]
        line = _thinned(points, own.route.profile.length)
        asks = own.vehicle * shapely.dwithin(_line(line), shapely.points(own.last_pose[:2]), apart)
        moved = other.plan.step - round(other.state.waited / other.route.profile.step_time)
        claim = Claim(MAX_PRIORITY + 1, 0, (vehicle,), line, int(asks), moved)
    return _Other(vehicle, claim, _line(claim.line), complex(x, y), apart)


def _radius(profile: Profile) -> float:
    return math.hypot(profile.length, profile.width) / 2 + profile.margin


@lru_cache(maxsize=64)
def _line(flat: tuple[float, ...]) -> shapely.Geometry:
    points = np.reshape(flat, (-1, 2))
    return shapely.linestrings(np.vstack([points, points[-1:]])) if flat else shapely.LineString()


def _thinned(points: Array, length: float) -> tuple[float, ...]:
    if len(points) > 2:
        line = shapely.simplify(shapely.linestrings(points), length / 10, preserve_topology=False)
        points = shapely.get_coordinates(line)
    return tuple(points.ravel().tolist())


def _ahead(own: Agent, route: Route, station: float) -> tuple[Array, Array]:
    """The stations and points from the robot to the end of the passage, if it comes to one."""
    end = passage_end(route, station, own.scenario.look_ahead)
    stations = np.arange(station, end + route.spacing, route.spacing) if end >= station else ()
    rows = np.round(np.divide(stations, route.spacing)).astype(int)
    return np.asarray(stations), route.points.take(rows, 0, mode="wrap" if route.loop else "clip")


def _distances(points: Array, line: shapely.Geometry) -> Array:
    return np.asarray(np.nan_to_num(shapely.distance(shapely.points(points), line), nan=np.inf))


def _before_claims(
    points: Array, claim: Claim, others: Mapping[int, _Other], length: float
) -> Iterator[tuple[int, int]]:
    """For each claim that goes first: the last point before it. It may leave one that it is on."""
    own = _line(_thinned(points, length))
    for other in others.values():
        keeps = other.apart + KEEPS * length
        if _order(other.claim) < _order(claim) and shapely.dwithin(own, other.line, keeps):
            distances = _distances(points, other.line)
            near, on = distances < keeps, distances < other.apart
            runs = np.cumsum(~near)  # the same all along one stretch that is near
            entered = np.flatnonzero(on & ((runs > 0) | ~on[0]))
            if len(entered):
                yield int((runs == runs[entered[0]]).argmax()), other.vehicle


def _before_places(
    points: Array, others: list[_Other], length: float
) -> Iterator[tuple[int, int, int]]:
    """The same for each robot that stands on them other than behind, after its own point."""
    places = points @ (1, 1j)
    for other in others if len(places) else ():
        distances = np.abs(places - other.place)
        nearest = int(distances.argmin())
        if nearest and distances[nearest] < other.apart + ASKS * length:
            clear = np.flatnonzero(distances[:nearest] >= other.apart + KEEPS * length)
            yield nearest, int(clear.max(initial=0)), other.vehicle


def _leaves(situation: Situation, points: Array, asker: _Other, chain: list[_Other]) -> int:
    """After how many points its own route takes it out of the way, or to its goal; or else 0."""
    own, length = situation.own, situation.own.route.profile.length
    off = np.flatnonzero(_distances(points, asker.line) > asker.apart + KEEPS * length)
    arrives = own.scenario.book.same_goal(
        own.route.itinerary, own.scenario.book.itinerary(situation.task)
    )
    count = int(off[0]) + 2 if len(off) else len(points) * arrives
    return 0 if _barred(situation, points[:count], chain, 0.0).any() else count


def _barred(situation: Situation, points: Array, chain: list[_Other], room: float) -> Array:
    """By those that wait for it, and by what stands for good. It may drive away from either."""
    own, places, profile = situation.own, points @ (1, 1j), situation.own.route.profile
    fixed = [(other.place, other.apart + room) for other in chain]
    fixed += [(complex(x.x, x.y), (x.width + profile.width) / 2) for x in situation.blockages]
    barred = np.zeros(len(places), dtype=bool)
    for place, apart in fixed:
        now = abs(complex(own.plan.x, own.plan.y) - place) - ASKS * profile.length
        barred |= np.abs(places - place) < min(apart, now)
    return barred


def _refuge(
    situation: Situation, asker: _Other, chain: list[_Other], others: Mapping[int, _Other]
) -> Route | None:
    """Off the asker's claim, and if need be on others or through other robots."""
    own, length = situation.own, situation.own.route.profile.length
    rest = [other for other in others.values() if other is not asker]

    def prices(points: Array) -> tuple[Array, Array]:
        passing = np.where(_barred(situation, points, chain, ASKS * length), np.inf, 0.0)
        hidden = _distances(points, asker.line) > asker.apart + HIDES * length
        staying = np.where(hidden, 0.0, np.inf)
        for other in rest:
            passing += PUSHING * length * (np.abs(points @ (1, 1j) - other.place) < other.apart)
            if _order(other.claim)[:3] <= _order(asker.claim)[:3] and hidden.any():
                on = _distances(points, other.line) < other.apart + KEEPS * length
                staying += IN_THE_WAY * length * on
        return passing, staying

    corridors, book, pose = own.scenario.corridors, own.scenario.book, own.plan.pose
    lanelet = own.route.itinerary.lanelets[own.route.places(own.plan.station)[0]]
    lanes = lanes_under(corridors, corridors.road.lanelets[lanelet], pose)
    starts = [(lane, turning_cost(corridors, lane, pose)) for lane in lanes]
    way = way_to_refuge(corridors, starts, np.array(pose[:2]), prices)
    name = book.name(way) if way else None
    return book[name] if name else None
