"""Where along an itinerary each lane change is made.

An itinerary lists a change on one pair of lanelets. A map cuts its lanes anywhere, though, and the
start or the goal may leave little of that pair. Then the change reaches into the lanelets before
or after, as far as both lanes go on, and along a solid marking only if it could not be steered
otherwise.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import at_shares
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import NOSE, abreast, along, aside, goal_place
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.vehicle.profile import Profile

LANE_CHANGE = 8.0  # vehicle lengths per lane, where there is that much room
LANE_CHANGE_TIME = 3.5  # s at least, for a vehicle of the kind `road`
EASY = 1.6  # times the shortest change that a vehicle can steer
STRAIGHTENING = 1.0  # vehicle lengths between a change and the goal, for the body to follow


class Pair(NamedTuple):
    """Abreast of each other."""

    source: Lanelet
    target: Lanelet


class LaneChange(NamedTuple):
    link: tuple[int, int]  # by which the itinerary lists it
    first: int  # the index of its first pair among the groups of `abreast`
    pairs: Sequence[Pair]
    middle: float  # m along the pairs
    span: float
    cramped: bool  # the start or the goal leaves too little room to steer it

    def lines(self, vehicle_length: float) -> Iterator[Array]:
        """One for each pair."""
        begin = 0.0
        for source, target in self.pairs:
            shares = np.linspace(0, 1, 33 + int(4 * source.length / vehicle_length))
            phase = np.clip((begin + shares * source.length - self.middle) / self.span, -0.5, 0.5)
            blend = ((1 + np.sin(np.pi * phase)) / 2)[:, None]
            before, after = (at_shares(lanelet.centre, shares) for lanelet in (source, target))
            yield (1 - blend) * before + blend * after
            begin += source.length


def change_length(lanelet: Lanelet, profile: Profile) -> float:
    """For one lane, where there is that much room."""
    speed = min(lanelet.speed_limit or profile.max_speed, profile.max_speed)
    seconds = LANE_CHANGE_TIME * profile.time_scale * (profile.kind == "road")
    return max(LANE_CHANGE * profile.length, seconds * speed)


def lane_changes(itinerary: Itinerary, corridors: Corridors) -> Iterator[LaneChange]:
    """Each is midway along its lanelets, but early from a shoulder and late onto one."""
    road, automaton = corridors.road, corridors.automaton
    groups = abreast(itinerary, road.lanelets)
    if len(groups) == len(itinerary.lanelets):
        return
    joints = np.cumsum([0.0, *(group[0].length for group in groups)]).tolist()
    start, goal = _between(itinerary, corridors, groups, joints)
    unused = 0  # the first group that no change has taken
    for index, group in enumerate(groups):
        if len(group) == 1 or index < unused:
            continue
        floor = start if start < joints[index + 1] else -math.inf
        pairs, first, after, lanes = [Pair(group[0], group[-1])], index, index + 1, len(group) - 1
        while True:
            begin, end = max(joints[first], floor), min(joints[after], goal)
            # The line is half a wave of a sine, which bends most at its ends.
            least = math.pi * math.sqrt(lanes * group[0].width / (2 * automaton.max_curvature))
            usual = lanes * change_length(group[0], automaton.profile)
            wanted = min(usual, max(EASY * least, group[0].length))
            if end - begin >= wanted - corridors.gap:
                break
            onward = groups[after] if end < goal and after < len(groups) else []
            earlier = groups[first - 1] if begin > floor and first > unused else []
            ahead = _next(road, pairs[-1], onward) if onward else None
            behind = _previous(road, pairs[0], earlier[0]) if earlier else None
            dashed = [
                pair if pair and not _is_solid(road, pair) else None for pair in (ahead, behind)
            ]
            if not _is_solid(road, pairs[0]) and (any(dashed) or end - begin >= least):
                ahead, behind = dashed
            if ahead:
                group, lanes = group + onward[1:], lanes + len(onward) - 1
                pairs, after = [*pairs, ahead], after + 1
            elif behind:
                pairs, first = [behind, *pairs], first - 1
            else:
                break
        span = max(min(end - begin, wanted), corridors.gap)
        shift = (end - begin) * (group[-1].shoulder - group[0].shoulder)
        middle = (max(begin, joints[index]) + min(end, joints[index + 1]) + shift) / 2
        middle = min(max(middle, begin + span / 2), end - span / 2) - joints[first]
        cramped = span < least and (begin == start or end == goal)
        link = groups[index][-2].id, groups[index][-1].id
        yield LaneChange(link, first, pairs, middle, span, cramped)
        unused = after


def _between(
    itinerary: Itinerary, corridors: Corridors, groups: list[list[Lanelet]], joints: list[float]
) -> tuple[float, float]:
    """From where and up to where lanes may be changed, in m along the groups."""
    length, start, goal = corridors.automaton.profile.length, -math.inf, math.inf
    for group, joint in zip(groups, joints, strict=False) if itinerary.start else ():
        reached = along(group[0], itinerary.start)
        if reached < group[0].length and aside(group[0], itinerary.start) < group[0].width:
            start = joint + reached
            break
    if not itinerary.loop:
        goal = joints[-1] - NOSE * length
    if itinerary.goal:
        ends = np.cumsum([len(group) for group in groups])
        index = int(ends.searchsorted(goal_place(itinerary, corridors), "right"))
        source, target = groups[index][0], groups[index][-1]
        share = along(target, itinerary.goal) / target.length
        goal = min(goal, joints[index] + share * source.length)
    return start, goal - STRAIGHTENING * length


def _next(road: Road, pair: Pair, group: Sequence[Lanelet]) -> Pair | None:
    sources = [x for x in _lanes_abreast(road, group[0]) if x.id in pair.source.successors]
    return Pair(sources[0], group[-1]) if sources else None


def _previous(road: Road, pair: Pair, source: Lanelet) -> Pair | None:
    targets = [x for x in _lanes_abreast(road, source) if pair.target.id in x.successors]
    return Pair(source, targets[0]) if targets else None


def _is_solid(road: Road, pair: Pair) -> bool:
    """Whether a solid marking lies on the way from one to the other."""
    lawful = [pair.source]
    for own in lawful:
        beside = (road.lanelets[n] for n in own.neighbours if not own.is_solid_towards(n))
        lawful += [other for other in beside if other not in lawful]
    return pair.target not in lawful and pair.target in _lanes_abreast(road, pair.source)


def _lanes_abreast(road: Road, lanelet: Lanelet) -> list[Lanelet]:
    """Those to either side that a vehicle may use although its itinerary does not list them."""
    found = [lanelet]
    for own in found:
        beside = (road.lanelets[n] for n in road.lanes_beside(own))
        found += [other for other in beside if other not in found]
    return found[1:]
