import math
import os
import subprocess
import sys
from itertools import combinations, pairwise

import numpy as np
import pytest
import referee
import shapely
from benchmark_files import benchmark, goal, problem, rectangle
from map_files import commonroad, lanelet, lanelet2, point, straight

from pdmpc_core.errors import InputError
from pdmpc_core.road.route import Routes
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings


def scenario(**settings):
    return build_scenario(load_settings(None, settings))


def only_route(**entry):
    """The route and start of a single vehicle on the lab map."""
    built = scenario(map=entry.pop("map", "lab"), fleet=[{"id": 1, **entry}])
    return built.route(built.missions[1]), built.missions[1].start


def itineraries(built):
    return [built.itineraries[mission.route] for mission in built.missions.values()]


def bodies(built):
    starts = [mission.start for mission in built.missions.values()]
    return referee.bodies(starts, built.profile.length, built.profile.width)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "map.xml").write_text(text)
        return tmp_path / "map.xml"

    return save


def test_the_lab_holds_forty_vehicles_and_no_more():
    assert len({mission.start for mission in scenario(vehicles=40).missions.values()}) == 40
    with pytest.raises(InputError, match=r"vehicles: 41 do not fit .* room for 40"):
        scenario(vehicles=41)


@pytest.mark.parametrize(
    ("name", "why"),
    [("circle", "its circle of 2 m radius has room for 93"), ("grid:1x1", "there is room for at")],
)
def test_a_fleet_that_cannot_fit_is_refused_before_any_route_is_built(monkeypatch, name, why):
    monkeypatch.delattr(Routes, "__missing__")
    with pytest.raises(InputError, match=f"vehicles: 5000 do not fit on the map {name}; {why}"):
        scenario(map=name, vehicles=5000)


def test_the_circle_holds_as_many_as_its_refusal_says():
    small = {"map": "circle", "vehicle": {"profile": "lab-car"}, "map_scale": 0.3}
    with pytest.raises(InputError, match=r"circle of 0\.6 m radius has room for 24 "):
        scenario(vehicles=25, **small)
    assert len(scenario(vehicles=24, **small).missions) == 24


def test_a_passenger_car_does_not_fit_in_the_lab():
    with pytest.raises(InputError, match=r"vehicle\.width: 1\.8 m does not fit"):
        scenario(vehicle={"profile": "passenger-car"})


def test_the_seed_alone_decides_the_draw():
    code = (
        "from pdmpc_core.scenario import *;"
        "s = build_scenario(Settings(map='grid:1x1', vehicles=4));"
        "print(s.missions, s.itineraries)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "123"}
    other = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    built = scenario(map="grid:1x1", vehicles=4)
    assert other == f"{built.missions} {built.itineraries}\n"
    assert scenario(map="grid:1x1", vehicles=4, seed=6).missions != built.missions


def test_vehicles_in_a_town_start_apart_on_loops_and_outside_crossings():
    built = scenario(map="grid:1x2", vehicles=60)
    assert min(a.distance(b) for a, b in combinations(bodies(built), 2)) > 0.02
    for itinerary, mission in zip(itineraries(built), built.missions.values(), strict=True):
        lap = pairwise(itinerary.lanelets + itinerary.lanelets[:1])
        assert itinerary.loop
        assert all(after in built.road.lanelets[before].successors for before, after in lap)
        assert min(math.dist(mission.start[:2], (x, 3.7)) for x in (3.7, 7.1)) > 0.4


def test_nobody_starts_on_an_obstacle():
    x, y, _ = scenario().missions[1].start
    built = scenario(obstacles=[{"x": x, "y": y}])
    assert not shapely.intersects(bodies(built), shapely.Polygon(built.obstacles[0])).any()


def test_a_two_way_street_is_driven_one_way_only(saved):
    sides = {n: [[(50 * n, y), (50 * n + 50, y)] for y in (4, 0)] for n in range(1, 5)}
    path = saved(lanelet2({n: (*bounds, {"one_way": "no"}) for n, bounds in sides.items()}))
    for seed in range(4):
        driven = {
            n for i in itineraries(scenario(map=path, vehicles=5, seed=seed)) for n in i.lanelets
        }
        assert not driven & {-n for n in driven}
    assert only_route(map=path, route=[3, 2, 1])[0].itinerary.lanelets == (-3, -2, -1)


@pytest.mark.parametrize("trap", ["hairpin", "narrows", "blocked"])
def test_no_route_is_drawn_where_the_car_cannot_pass(saved, trap):
    turn = np.linspace(-np.pi / 2, np.pi / 2, 12)
    arcs = [np.column_stack([100 + r * np.cos(turn), 2 + r * np.sin(turn)]) for r in (0.25, 3.75)]
    waist = [[(100, s * 1.75), (120, s * 0.8), (140, s * 1.75)] for s in (1, -1)]
    second = {"hairpin": lanelet(2, *arcs), "narrows": lanelet(2, *waist)}.get(trap)
    onward = straight(3, 140, 200)
    if trap == "hairpin":
        onward = lanelet(3, [(100, 2.25), (0, 2.25)], [(100, 5.75), (0, 5.75)])
    second = (second or straight(2, 100, 140)).replace(
        "</lanelet>", '<successor ref="3"/></lanelet>'
    )
    path = saved(commonroad(straight(1, 0, 100, '<successor ref="2"/>'), second, onward))
    settings = {"map": path, "obstacles": [{"x": 120, "y": 0}] * (trap == "blocked")}
    assert all(
        not {1, 3} <= set(i.lanelets) for i in itineraries(scenario(vehicles=10, **settings))
    )
    with pytest.raises(InputError, match="vehicle 1: no route that it can drive leads to its goal"):
        scenario(fleet=[{"id": 1, "start": 1, "goal": 3}], **settings)


def test_listed_lanelets_make_a_loop_if_they_close():
    ring = [1, 3, 5, 7, 59, 57, 55, 53, 79, 81, 83, 85, 33, 31, 29, 27]
    assert only_route(route=ring)[0].length == pytest.approx(13.26, abs=0.02)
    assert only_route(route=[*ring, 1])[0].itinerary == only_route(route=ring)[0].itinerary
    assert only_route(route=ring)[0].loop
    assert not only_route(route=ring[:-1])[0].loop
    assert only_route(route=[*ring, 28, 2])[0].loop
    assert not only_route(route=[1, 2])[0].loop
    assert only_route(route=ring, goal=7)[0].itinerary.lanelets == (1, 3, 5, 7)


def test_a_given_pose_stands_and_a_given_point_moves_onto_the_route():
    assert only_route(route=[95, 69], start=[1.77, 1.78, 0.1])[1] == (1.77, 1.78, 0.1)
    start = only_route(route=[95, 69], start=[1.77, 1.8])[1]
    assert start == pytest.approx((1.77, 1.775, 0), abs=1e-3)


def test_vehicles_that_share_a_route_line_up():
    built = scenario(fleet=[{"id": n, "route": [1, 3, 5, 7]} for n in (1, 2)])
    assert shapely.distance(*bodies(built)) > 2 * built.profile.margin


def test_leaving_the_outer_ring_takes_a_lane_change():
    route, _ = only_route(start=2, goal=11)
    lanelets = route.itinerary.lanelets
    assert (lanelets[0], lanelets[-1], route.loop) == (2, 11, False)
    assert route.first_fault(0) is None


def test_a_goal_behind_the_start_is_reached_by_going_round():
    route, start = only_route(start=[2.8, 3.9], goal=[2.4, 3.9])
    assert route.goal - route.project(start)[0] > 4
    assert route.pose(route.goal)[:2] == pytest.approx((2.4, 3.9), abs=0.06)


def test_a_lane_change_falls_between_start_and_goal(saved):
    right = straight(1, 0, 500, '<adjacentLeft ref="2" drivingDir="same"/>')
    path = saved(commonroad(right, straight(2, 0, 500, y=3.5)))
    route, start = only_route(map=path, start=[300, 0], goal=[380, 3.5])
    assert start == pytest.approx((300, 0, 0), abs=0.1)
    assert route.pose(route.goal) == pytest.approx((380, 3.5, 0), abs=1.2)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"route": [1, 999]}, "route: the map has no lanelet 999"),
        ({"route": [1, 5]}, "route: lanelet 5 does not follow 1, which leads to 3, 2"),
        ({"route": [1, 3], "start": 60}, "start: lanelet 60 is not on its route"),
        ({"route": [1, 3], "start": 3, "goal": 1}, "goal: lanelet 1 is not on its route"),
        ({"route": [1, 3], "start": [2.9, 3.745], "goal": [2.4, 3.745]}, "goal: .* lies behind"),
        ({"start": [1, 1]}, r"start: \[1, 1\] is not on the road"),
        ({"start": [2.5, 3.9, 3.1]}, "start: .* does not point along its lane"),
        ({"start": [2.5, 3.96, 0]}, "start: .* is not wholly on the road"),
        ({"start": [2.0, 0.11]}, "start: .* is too close to vehicle 1"),
    ],
)
def test_a_wrong_route_names_the_vehicle(entry, message):
    with pytest.raises(InputError, match="fleet: vehicle 2: " + message):
        scenario(fleet=[{"id": 1, "start": [2.1, 0.11]}, {"id": 2, **entry}])


def test_planning_problems_go_to_the_first_vehicles(saved):
    start = f"<initialState><position>{point(20, 0.2)}</position></initialState>"
    goal = f"<goalState><position>{point(80, 0)}</position></goalState>"
    problem = f'<planningProblem id="9">{start}{goal}</planningProblem>'
    path = saved(commonroad(straight(1, 0, 100), problem))
    built = scenario(map=path, routes="problems")
    assert [mission.start for mission in built.missions.values()] == [(20, 0.2, 0)]
    assert itineraries(built)[0].goal == (80, 0)
    assert scenario(map=path, vehicles=3).missions[1] == built.missions[1]
    assert not scenario(map=path, vehicles=1, routes="drawn").missions[1].pinned
    with pytest.raises(InputError, match="has 1 planning problems, too few"):
        scenario(map=path, vehicles=2, routes="problems")


def test_a_file_with_planning_problems_drives_those_alone_unless_more_are_asked_for(tmp_path):
    starts = {1: (10, 0), 2: (10, 50), 3: (40, 0)}  # the second is off the road
    area = goal(rectangle(10, 3, (150, 0)))
    tasks = [problem(area, number=n, start=start, velocity=0) for n, start in starts.items()]
    quick = {"automaton": {"kind": "realistic"}}
    path = benchmark(tmp_path / "map.xml", *tasks)
    built = scenario(map=path, **quick)
    assert {v: mission.problem.id for v, mission in built.missions.items()} == {1: 1, 2: 3}
    assert "not on the road" in built.passed_over[2]
    assert scenario(map=path, vehicles=5, **quick).vehicles == (1, 2, 3, 4, 5)
    assert len(scenario(map=path, routes="drawn", **quick).vehicles) == 20
    with pytest.raises(InputError, match=r"planning problem 2: its start .* `vehicles` draws"):
        scenario(map=benchmark(path, tasks[1]), **quick)


def test_on_the_circle_each_vehicle_crosses_to_the_other_side():
    built = scenario(map="circle", vehicles=4)
    route = built.route(built.missions[2])
    assert built.missions[2].start == pytest.approx((2.25, 0, math.pi / 2))
    assert route.pose(route.goal)[:2] == pytest.approx((2.25, 4), abs=0.04)
