"""Whether cars stand where a run can start."""

from collections.abc import Iterator, Mapping

import shapely

from pdmpc_core.geometry import Pose
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import anchors, footprint, refusal

Finding = tuple[bool, str]  # whether all is well, and what was seen


def misplaced(scenario: Scenario, poses: Mapping[int, Pose]) -> Iterator[str]:
    """What the planners would refuse when they anchor the cars."""
    taken: dict[int, shapely.Geometry] = {}
    for vehicle, pose in poses.items():
        plans, why = anchors(scenario, vehicle, pose)
        for ground in (footprint(scenario.of(vehicle), plan.pose) for plan in plans):
            rivals = [other for other, theirs in taken.items() if ground.intersects(theirs)]
            if not rivals:
                taken[vehicle] = ground
                break
            why = why or refusal(vehicle, pose, f"overlaps vehicle {rivals[0]}")
        else:
            yield why
