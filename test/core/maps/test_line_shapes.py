import cmath
import math
import random

import numpy as np
import pytest
import shapely
from line_maps import rmf

from pdmpc_core.errors import InputError
from pdmpc_core.maps.lines.needs import needs_of
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.itineraries import aside
from pdmpc_core.road.lanelets import predecessors
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings

CAR, ROBOT = {}, {"vehicle.profile": "turtlebot"}


@pytest.fixture
def scenario(tmp_path):
    def of(*lines, one_way=(), **settings):
        (tmp_path / "graph").write_text(rmf(*lines, one_way=one_way))
        given = {"map": tmp_path / "graph", "vehicles": 1, **settings}
        return build_scenario(load_settings(None, given))

    return of


def corner(degrees, name="", arm=6):
    end = arm * cmath.exp(1j * math.radians(degrees))
    return [(-arm, 0), (0, 0, name), (end.real, end.imag)]


def trips(road):
    """Every way from a dead end to another, on a map without loops."""
    ways = [(number,) for number, before in predecessors(road.lanelets).items() if not before]
    for way in ways:
        ways += [(*way, onward) for onward in road.lanelets[way[-1]].successors]
    return [way for way in ways if not road.lanelets[way[-1]].successors]


def faults(scenario):
    routes = [Route(Itinerary(way, False), scenario.corridors) for way in trips(scenario.road)]
    assert routes
    return [fault for route in routes if (fault := route.first_fault(scenario.profile.length))]


def test_every_way_in_leads_to_every_other_way_out(read):
    road = read(rmf([(-3, 0), (0, 0), (3, 0)], one_way=[[(0, 3), (0, 0), (0, -3)]]))
    ends = {
        tuple(tuple(road.lanelets[way[k]].centre[k].round().astype(int)) for k in (0, -1))
        for way in trips(road)
    }
    west, east, north, south = (-3, 0), (3, 0), (0, 3), (0, -3)
    assert ends == {(a, b) for a in (west, east, north) for b in (west, east, south) if a != b}
    turns = [road.lanelets[way[1]] for way in trips(road)]
    assert sorted(turn.twin is not None for turn in turns) == [False] * 5 + [True] * 2


@pytest.mark.parametrize("degrees", [20, 60, 90, 140])
@pytest.mark.parametrize(
    ("settings", "arm"),
    [
        (CAR, 6),
        (ROBOT, 6),
        ({"lane_width": 0.14}, 6),
        ({"lane_width": 3.0}, 60),
        ({"lane_width": 3.2, "vehicle.profile": "bus"}, 90),
    ],
    ids=["car", "robot", "narrow", "street", "bus"],
)
def test_a_corner_is_shaped_for_the_vehicle(scenario, settings, arm, degrees):
    assert not faults(scenario(corner(degrees, arm=arm), **settings))


def test_a_robot_gets_no_ground_beyond_the_lanes_that_are_drawn(scenario):
    lines = corner(90, "hall"), [(0, 0, "hall"), (3, -4), (3, -7)]
    drawn = shapely.MultiLineString([[point[:2] for point in line] for line in lines])
    for lanelet in scenario(*lines, **ROBOT).road.lanelets.values():
        assert shapely.distance(shapely.points(lanelet.outline), drawn).max() < 0.34
        assert shapely.polygons(lanelet.outline).is_valid


@pytest.mark.parametrize("degrees", [90, 140, 170])
@pytest.mark.parametrize("settings", [CAR, ROBOT], ids=["car", "robot"])
def test_a_turn_passes_close_to_a_named_corner(scenario, settings, degrees):
    built = scenario(corner(degrees, "desk"), **settings)
    assert min(aside(lanelet, (0, 0)) for lanelet in built.road.lanelets.values()) < 0.1
    assert not faults(built)


def test_only_a_robot_gets_a_turn_that_nearly_reverses(scenario):
    robot, car = (scenario(corner(165), lane_width=0.6, **settings) for settings in (ROBOT, CAR))
    assert len(trips(robot.road)) == 2
    assert not faults(robot)
    assert [len(way) for way in trips(car.road)] == [1] * 4
    assert car.road.warnings == ("turns that nearly reverse are left out at (0.00, 0.00)",)


def test_a_turn_without_room_is_warned_of(read):
    road = read(rmf([(-0.3, 0), (0, 0), (-0.2, 0.25)], [(0, 0), (3, 0)]), lane_width=0.2)
    assert road.warnings == ("there is too little room for the vehicles to turn at (0.00, 0.00)",)


def test_a_robot_can_turn_on_the_last_vertex_of_a_narrow_lane(scenario):
    built = scenario([(0, 0), (4, 0)], lane_width=0.25, **ROBOT)
    profile = built.profile
    disc = shapely.Point(4, 0).buffer(
        math.hypot(profile.length, profile.width) / 2 + profile.margin
    )
    assert shapely.polygons(built.road.lanelets[1].outline).contains(disc)
    route = Route(Itinerary((1,), False, goal=(4.0, 0.0)), built.corridors)
    assert route.pose(route.goal)[0] == pytest.approx(4, abs=0.03)
    assert not shapely.polygons(built.road.lanelets[1].outline).contains(shapely.Point(2, 0.13))


def test_vertices_close_together_are_one_junction(scenario):
    street = [(-4, 0), (0, 0), (0.15, 0), (4, 0)]
    built = scenario(street, [(0, 0), (0, 4)], [(0.15, 0), (0.15, -4)], lane_width=0.2)
    assert [len(way) for way in trips(built.road)] == [3] * 12
    assert not faults(built)


def test_a_curve_of_short_edges_is_one_lane(scenario):
    arc = [(2 * math.cos(k / 100), 2 * math.sin(k / 100)) for k in range(300)]
    built = scenario(arc)
    assert trips(built.road) == [(1,), (-1,)]
    assert not faults(built)


def test_a_curve_that_is_drawn_too_tight_is_widened(scenario):
    arc = [
        (0.15 * math.sin(k * math.pi / 12), 0.15 - 0.15 * math.cos(k * math.pi / 12))
        for k in range(7)
    ]
    assert not faults(scenario(one_way=[[(-3, 0), *arc, (0.15, 3)]], lane_width=0.15))


def test_a_ring_without_junctions_is_a_loop(read):
    ring = [(2 * math.cos(k * math.tau / 40), 2 * math.sin(k * math.tau / 40)) for k in range(40)]
    road = read(rmf(one_way=[[*ring, ring[0]]]))
    assert {n: x.successors for n, x in road.lanelets.items()} == {1: (2,), 2: (1,)}


@pytest.mark.parametrize(("gap", "ways"), [(0.02, 6), (0.2, 4)])
def test_a_loose_end_joins_a_vertex_that_it_nearly_meets(read, gap, ways):
    assert len(trips(read(rmf([(-3, 0), (0, 0), (3, 0)], [(0, gap), (0, 3)])))) == ways


def test_edges_that_cross_without_a_vertex_do_not_join(read):
    assert len(trips(read(rmf([(-3, 0), (3, 0)], [(0, -3), (0, 3)])))) == 4


def test_a_junction_that_is_drawn_twice_is_one(read):
    arms = (-3, 0), (3, 0), (0, 3)
    twice = read(rmf(*([arm, (x, 0)] for arm in arms for x in (0, 0.001))))
    assert len(twice.lanelets) == 12


def test_an_edge_on_top_of_others_is_the_same_lane(read):
    assert trips(read(rmf([(0, 0), (2, 0), (5, 0)], [(0, 0), (5, 0)]))) == [(1,), (-1,)]


@pytest.mark.parametrize(
    "settings",
    [
        CAR,
        ROBOT,
        {"plant": "dynamic"},
        {"plant": "ros"},
        {"map_scale": 1},
        {"fleet": [{"id": 1, "profile": "turtlebot"}]},
        {"lane_width": 3.5},
        {"vehicle.wheelbase": 0.1, "vehicle.length": 0.3, "automaton.max_steering": 0.48},
    ],
    ids=str,
)
def test_the_road_is_shaped_for_the_vehicle_that_then_drives(scenario, settings):
    built = scenario([(0, 0), (50, 0)], **settings)
    needs, profile = needs_of(built.settings, built.road.lane_width), built.profile
    assert needs[1:] == pytest.approx((profile.length, profile.width, profile.margin))
    assert needs.radius == pytest.approx(1 / built.automaton.max_curvature, rel=0.15)


def test_the_road_is_shaped_for_the_largest_of_several_types():
    fleet = [{"id": 1, "length": 0.44}, {"id": 2, "width": 0.15}]
    needs = needs_of(load_settings(None, {"fleet": fleet}), 0.5)
    assert (needs.length, needs.width) == (0.44, 0.15)


def test_the_lanelets_of_any_graph_meet_end_to_end(read):
    draw, built = random.Random(1), 0
    for _ in range(60):
        points = [(draw.randrange(12) / 4, draw.randrange(12) / 4) for _ in range(5)]
        points += [(x + draw.choice([1e-4, 0.02, 0.1]), y, "near") for x, y in points[:2]]
        lines = [draw.sample(points, 2) for _ in range(7)]
        try:
            lanelets = read(rmf(*lines[:4], one_way=lines[4:])).lanelets
        except InputError:
            continue
        built += 1
        for own in lanelets.values():
            assert np.isfinite(own.outline).all()
            for onward in own.successors:
                assert math.dist(own.centre[-1], lanelets[onward].centre[0]) < 1e-4
    assert built > 50
