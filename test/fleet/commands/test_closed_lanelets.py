"""Bodies keep off closed lanelets, and open ones stay in use. Shapely judges the driven motion."""

import numpy as np
import pytest
import referee
import shapely
from driving import EASTWARDS, NORTHWARDS, OUTER_LANE, THROUGH_NORTH_ARM, Fleet
from map_files import commonroad, straight
from overpass_maps import crossing, text_of

from pdmpc_core.messages import FleetState
from pdmpc_planner.method import traffic
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.safety.constraints import Constraints

INNER_LANE = [1, 3, 5, 7, 59, 57, 55, 53, 79, 81, 83, 85, 33, 31, 29, 27]


def ground(fleet, closed):
    """What no open lanelet shares, less a millimetre for the cracks between lanelets."""
    lanes = fleet.scenario.road.lanelets
    areas = {n: shapely.make_valid(shapely.Polygon(x.outline)) for n, x in lanes.items()}
    shut = shapely.union_all([areas.pop(number) for number in closed])
    return (shut - shapely.union_all(list(areas.values()))).buffer(-0.001)


def trespassers(fleet, closed, since=0.0):
    profile, shut, found = fleet.scenario.profile, ground(fleet, closed), set()
    for state in fleet.all(FleetState):
        for vehicle, motion in zip(state.moved, moves(state), strict=True):
            bodies = referee.bodies(motion, profile.length, profile.width)
            if state.time > since and shapely.intersects(shut, bodies).any():
                found.add(vehicle)
    return found


def moves(state):
    return state.motion.reshape(len(state.moved), -1, 4) if state.moved else ()


def closing(closed, after=0.2, **settings):
    fleet = Fleet(**settings)
    fleet.drive(after)
    fleet.tell("close", lanelets=closed)
    return fleet


@pytest.mark.parametrize("plant_each", [False, True])
def test_nobody_enters_closed_lanelets_until_they_open(plant_each):
    through = {"id": 2, "route": THROUGH_NORTH_ARM, "start": 22, "reroute": True}
    fleet = closing(
        [13, 14], plant_each=plant_each, fleet=[{"id": 1, "route": OUTER_LANE}, through]
    )
    assert min(fleet.drive(18).values()) > 8 and not trespassers(fleet, [13, 14])
    fleet.tell("open", lanelets=[13, 14])
    fleet.drive(16)
    assert trespassers(fleet, [13, 14], 19) and not fleet.events("deadlocked")


@pytest.mark.parametrize("plant", ["ideal", "dynamic"])
def test_the_next_lane_is_driven_without_cutting_corners(plant):
    fleet = closing(INNER_LANE, plant=plant, fleet=[{"id": 1, "route": OUTER_LANE}])
    assert fleet.drive(12)[1] > 6.5 and not trespassers(fleet, INNER_LANE, 0.5)


def test_a_bend_that_is_too_tight_for_the_body_stays_open():
    """There the nose swings over the next lane, and the vehicle may take that much."""
    loop = [64, 62, 75, 55, 53, 79, 81, 101, 88, 90, 95, 69]
    lanes = Fleet(vehicles=1).scenario.road.lanelets
    beside = sorted({other for number in loop for other in lanes[number].neighbours} - set(loop))
    fleet = closing(beside, fleet=[{"id": 1, "route": loop}])
    assert fleet.drive(16)[1] > 4 and not fleet.events("deadlocked")
    bodies = referee.bodies(fleet.motion()[0, 50:], 0.22, 0.1)
    assert not shapely.intersects(ground(fleet, beside).buffer(-0.02), bodies).any()


@pytest.mark.parametrize("kind", ["single-speed", "rolling"])
def test_one_that_must_keep_its_route_passes_on_the_next_lane(kind):
    fleet = closing(
        [2], automaton={"kind": kind}, fleet=[{"id": 1, "route": OUTER_LANE, "start": 34}]
    )
    assert fleet.drive(14)[1] > 6 and not trespassers(fleet, [2])


def test_a_junction_stays_open_to_all_but_those_on_the_closed_way_through_it():
    fleet = closing([71, 72], fleet=[{"id": 1, "route": NORTHWARDS}, {"id": 2, "route": EASTWARDS}])
    fleet.drive(8)
    lane = shapely.Polygon(fleet.scenario.road.lanelets[71].outline).buffer(-0.001)
    touched = {
        vehicle
        for state in fleet.all(FleetState)
        for vehicle, motion in zip(state.moved, moves(state), strict=True)
        if shapely.intersects(lane, referee.bodies(motion, 0.22, 0.1)).any()
    }
    assert touched == {2} and 2 in [event.vehicle for event in fleet.events("arrived")]


def test_the_road_under_a_closed_bridge_stays_open(tmp_path):
    (tmp_path / "bridge").write_text(text_of(crossing(6)))
    cars = [{"id": 1, "route": [1], "start": 1}]
    fleet = closing([2], map=str(tmp_path / "bridge"), fleet=cars)
    fleet.drive(20)
    assert fleet.events("arrived")


def test_the_check_holds_even_if_the_search_and_the_driving_rules_do_not(monkeypatch):
    pose = ControlProblem.__init__
    monkeypatch.setattr(traffic, "measured", lambda *_: ([], []))
    monkeypatch.setattr(
        ControlProblem,
        "__init__",
        lambda self, scenario, now, _, *more: pose(self, scenario, now, Constraints(()), *more),
    )
    fleet = closing([13, 14], fleet=[{"id": 1, "route": NORTHWARDS}])
    fleet.drive(6)
    assert fleet.events("plan_rejected") and not trespassers(fleet, [13, 14])


def test_one_that_is_on_them_drives_off_and_stays_off():
    closed = [2, 4, 6, 1, 3, 5]
    fleet = closing(closed, 1, fleet=[{"id": 1, "route": OUTER_LANE}])
    assert fleet.drive(4)[1] > 2
    assert fleet.drive(16)[1] > 5 and not trespassers(fleet, closed, 5)


def street(folder, kind="urban"):
    """Two lanes of two lanelets each. The right one is of this kind."""
    lanes = []
    for n, (begin, end) in enumerate([(0, 150), (150, 400)], 1):
        left = f'<adjacentRight ref="{n + 10}" drivingDir="same"/>' + '<successor ref="2"/>' * (
            n < 2
        )
        right = f'<adjacentLeft ref="{n}" drivingDir="same"/><laneletType>{kind}</laneletType>'
        right += '<successor ref="12"/>' * (n < 2)
        lanes += [straight(n, begin, end, left), straight(n + 10, begin, end, right, y=-3.5)]
    (folder / "street.xml").write_text(commonroad(*lanes))
    return str(folder / "street.xml")


@pytest.mark.parametrize(("gap", "stops"), [(45, True), (15, False)])
def test_a_car_brakes_if_it_can_and_otherwise_drives_through(tmp_path, gap, stops):
    fleet = Fleet(map=street(tmp_path), fleet=[{"id": 1, "route": [1, 2]}])
    while fleet.drive(0.5) and fleet.states[1].plan.x < 150 - gap:
        pass
    assert fleet.scenario.automaton.poses(fleet.states[1].plan)[-1, 0] > 150
    fleet.tell("close", lanelets=[2, 12])
    fleet.drive(25)
    assert (not trespassers(fleet, [2, 12]), not fleet.events("arrived")) == (stops, stops)


@pytest.mark.parametrize("kind", ["urban", "busLane"])
def test_a_bus_lane_is_no_way_past_a_slow_car(tmp_path, kind):
    cars = [{"id": 1, "route": [1, 2]}, {"id": 2, "route": [1, 2], "start": [50, 0], "speed": 2}]
    fleet = Fleet(map=street(tmp_path, kind), fleet=cars)
    assert fleet.drive(20)[1] > 40
    assert trespassers(fleet, [11, 12]) == ({1} if kind == "urban" else set())


def test_a_listed_route_may_use_a_bus_lane(tmp_path):
    fleet = Fleet(map=street(tmp_path, "busLane"), fleet=[{"id": 1, "route": [1, 11, 12]}])
    fleet.drive(20)
    assert np.array(fleet.states[1].plan.pose) == pytest.approx((230, -3.5, 0), rel=0.3, abs=0.1)
