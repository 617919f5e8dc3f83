"""The shoulders that a route may use: those on which it begins or ends."""

from collections.abc import Iterable

from pdmpc_core.road.lanelets import Road

SHOULDER_RUN = 10  # vehicle lengths beyond the first or last lanelet, to change lanes in
SHOULDER_COST = 10  # times its length, so that a route leaves it early and enters it late


def shoulders_at(road: Road, ends: Iterable[int], vehicle_length: float) -> set[int]:
    """Those of the lanelets that are shoulders, and more of each shoulder in both directions."""
    left = {n: SHOULDER_RUN * vehicle_length for n in ends if road.lanelets[n].shoulder}
    pending = list(left)
    shoulders = [lanelet for lanelet in road.lanelets.values() if lanelet.shoulder] if left else []
    while pending:
        own = road.lanelets[pending.pop()]
        for other in shoulders if left[own.id] > 0 else ():
            if other.id not in left and (other.id in own.successors or own.id in other.successors):
                left[other.id] = left[own.id] - other.length * bool(road.lanes_beside(other))
                pending.append(other.id)
    return set(left)
