"""The places and lanelets that commands name."""

from collections.abc import Collection, Sequence

import shapely

from pdmpc_core.errors import CommandError, InputError
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Command, Obstacle
from pdmpc_core.road.itineraries import along
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.named_places import place_named
from pdmpc_core.routing.places import lanes_at, lanes_named, pose_near, pose_on
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import footprint

Place = tuple[float, ...]  # x and y, and perhaps a yaw


def shown(place: Sequence[float]) -> str:
    return f"({place[0]:.2f}, {place[1]:.2f})"


def lanelet_named(scenario: Scenario, number: int) -> Lanelet:
    if number not in scenario.road.lanelets:
        raise CommandError("unknown_lanelet", f"the map has no lanelet {number}")
    return scenario.road.lanelets[number]


def place_of(scenario: Scenario, command: Command) -> Place:
    """A lanelet stands for its middle."""
    if command.name:
        try:
            return place_named(scenario.road, command.name)
        except InputError as error:
            raise CommandError("unknown_place", str(error)) from None
    if not command.lanelets:
        return command.place
    lanelet = lanelet_named(scenario, command.lanelets[0])
    return pose_on(lanelet, lanelet.length / 2)


def usable_lanes(
    scenario: Scenario,
    place: Place,
    closed: Collection[int],
    added: Sequence[Obstacle],
    what: str,
    named: Sequence[int] = (),
) -> list[Lanelet]:
    """The lanelets on which a vehicle could stand there, the likeliest first.

    One that is `named` means itself, and not whatever else lies at the place, over or under it.
    """
    lanes = lanes_named(scenario.road, named[0]) if named else lanes_at(scenario.corridors, place)
    if not lanes:
        raise CommandError("off_road", f"{what} {shown(place)} is off the road")
    shut = {*closed, *scenario.road.closed}
    if not (opened := [lane for lane in lanes if shut.isdisjoint((lane.id, lane.twin))]):
        text = f"{what} {shown(place)} is on lanelet {lanes[0].id}, which is closed"
        raise CommandError("closed", text)
    if not (free := [x for x in opened if not is_obstructed(scenario, pose_near(x, place), added)]):
        raise CommandError("obstructed", f"{what} {shown(place)} is taken by an obstacle")
    return sorted(free, key=lambda lane: _faces_dead_end(scenario, lane, place))


def _faces_dead_end(scenario: Scenario, lane: Lanelet, place: Place) -> bool:
    """On a two-way lane, and where no yaw asks for that."""
    is_open_choice = lane.twin is not None and len(place) == 2 and not lane.successors
    return is_open_choice and lane.length - along(lane, place) < 2 * scenario.profile.length


def is_obstructed(scenario: Scenario, pose: Pose, added: Sequence[Obstacle]) -> bool:
    outlines = [*scenario.obstacles, *(obstacle.outline for obstacle in added)]
    ground = footprint(scenario, pose)
    return any(ground.intersects(shapely.polygons(outline)) for outline in outlines)
