"""The lines that robots claim in a passage, and where one of them has to stop short of another."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.messages import Claim
from pdmpc_core.road.route import Route
from pdmpc_core.scenario.ways import passage_end
from pdmpc_core.settings.limits import MAX_PRIORITY
from pdmpc_core.vehicle.profile import Profile
from pdmpc_planner.method.agents import Agent

# In vehicle lengths beyond the distance at which two can both turn. They differ, so that one that
# has stopped or retreated is not asked again.
ASKS = 0.3  # one that stands nearer to a claim is in the way
KEEPS = 0.7  # it stops so far off
HIDES = 1.0  # and a refuge is so far off


class Claimant(NamedTuple):
    """Another vehicle, as one robot sees it."""

    vehicle: int
    claim: Claim
    line: shapely.Geometry  # empty if it claims nothing
    place: complex
    apart: float  # m between the centres of the two, with which both can turn

    def distances(self, points: Array) -> Array:
        """From its line, beyond that."""
        distances = shapely.distance(shapely.points(points), self.line)
        return np.asarray(np.nan_to_num(distances, nan=np.inf) - self.apart)


class Stop(NamedTuple):
    point: int  # at which a robot waits
    vehicle: int  # for whom


def rank(claim: Claim) -> tuple[int, int, int]:
    """The lowest goes first."""
    return -claim.priority, claim.since, claim.chain[0]


def goes_first(claim: Claim, other: Claim) -> bool:
    """Of one chain the last does, for which all others wait."""
    return (rank(claim), -len(claim.chain)) < (rank(other), -len(other.chain))


def claimant(own: Agent, other: Agent, claims: Mapping[int, Claim]) -> Claimant:
    """A car cannot turn, so its remaining way goes before all."""
    vehicle, way, (x, y, _) = other.vehicle, other.way, other.last_pose
    apart = _radius(own.route.profile) + _radius(other.route.profile)
    claim = claims.get(vehicle, Claim(-MAX_PRIORITY - 1, 0, (vehicle,)))
    if not other.route.profile.spins and other.has_way:
        points = way.stations[max(int(way.here), 0) : max(int(other.until), 0) + 1, :2]
        line = thinned(points, own.route.profile.length)
        asks = own.vehicle * shapely.dwithin(_line(line), shapely.points(own.last_pose[:2]), apart)
        claim = Claim(MAX_PRIORITY + 1, 0, (vehicle,), line, int(asks), last_moved(other))
    return Claimant(vehicle, claim, _line(claim.line), complex(x, y), apart)


def last_moved(agent: Agent) -> int:
    return agent.plan.step - round(agent.state.waited / agent.route.profile.step_time)


def through_passage(route: Route, station: float, reach: float) -> tuple[Array, Array]:
    """The stations and points from a robot to the end of the passage, if it comes to one."""
    end = passage_end(route, station, reach)
    stations = np.arange(station, end + route.spacing, route.spacing) if end >= station else ()
    rows = np.round(np.divide(stations, route.spacing)).astype(int)
    return np.asarray(stations), route.points.take(rows, 0, mode="wrap" if route.loop else "clip")


def thinned(points: Array, length: float) -> tuple[float, ...]:
    """As the line of a claim."""
    if len(points) > 2:
        line = shapely.simplify(shapely.linestrings(points), length / 10, preserve_topology=False)
        points = shapely.get_coordinates(line)
    return tuple(points.ravel().tolist())


def before_claims(points: Array, others: Iterable[Claimant], length: float) -> Iterator[Stop]:
    """For each claim that these points enter. A robot may leave one that it is on."""
    own = _line(thinned(points, length))
    for other in others:
        if shapely.dwithin(own, other.line, other.apart + KEEPS * length):
            distances = other.distances(points)
            stretches = np.cumsum(distances >= KEEPS * length)  # the same all along a near one
            on = distances < 0
            entered = np.flatnonzero(on & ((stretches > 0) | ~on[0]))
            if len(entered):
                yield Stop(int((stretches == stretches[entered[0]]).argmax()), other.vehicle)


def before_first(points: Array, others: Iterable[Claimant], length: float) -> Stop | None:
    """Of those that stand on these points, other than behind."""
    found, places = [], points @ (1, 1j)
    for other in others if len(places) else ():
        distances = np.abs(places - other.place) - other.apart
        # A line may pass one place twice, so its nearest point need not be the first that is near.
        if first := int(np.argmax(distances < min(ASKS * length, distances[0]))):
            clear = np.flatnonzero(distances[:first] >= KEEPS * length)
            found.append((first, Stop(int(clear.max(initial=0)), other.vehicle)))
    return min(found)[1] if found else None


def _radius(profile: Profile) -> float:
    return math.hypot(profile.length, profile.width) / 2 + profile.margin


@lru_cache(maxsize=64)
def _line(flat: tuple[float, ...]) -> shapely.Geometry:
    points = np.reshape(flat, (-1, 2))
    return shapely.linestrings(np.vstack([points, points[-1:]])) if flat else shapely.LineString()
