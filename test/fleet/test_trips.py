"""A trip is driven alike, whether a goal in `fleet`, a listed route or a command asks for it."""

import math

import numpy as np
import pytest
import random_trips
from driving import scenario_of
from overpass_maps import lane, text_of
from random_trips import NOSE, WAYS, Line, Trip, drive, misses, trip_of, write

import pdmpc
from pdmpc_core.errors import InputError

KINDS = random_trips.bends, random_trips.lanes_abreast, random_trips.junction


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map.osm"


def check(trip, way, path, ahead=2.0, aside=0.4, turned=0.3, **settings):
    pose, summary = drive(trip, way, path, **settings)
    assert (summary.arrived + summary.goals_reached, summary.faults, summary.off_road) == (1, {}, 0)
    np.testing.assert_array_less(np.abs(misses(pose, trip.goal)), (ahead, aside, turned))


def on(line, *joints, left=0.0, first=1):
    ends = zip((0, *joints), (*joints, line.length), strict=True)
    return {number: line.bounds(*pair, left, 3.5) for number, pair in enumerate(ends, first)}


def two_lanes(*joints, length=200):
    line = Line((length, 0))
    return on(line, *joints, first=100) | on(line, *joints, left=3.5, first=200)


def until_it_ends(fleet, ticket):
    while ticket.state == "accepted" and fleet.time < 120:
        fleet.step()
    return ticket.state


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_any_start_and_goal_on_a_lane_is_driven(path, kind, seed):
    check(trip_of(kind, seed), WAYS[seed % 3], path, ahead=NOSE + 0.6)


def test_any_bend_that_the_car_can_steer_has_a_route(path):
    for seed in range(100, 115):
        trip = trip_of(random_trips.bends, seed)
        entry = {"id": 1, "start": trip.start, "goal": trip.goal[:2]}
        scenario = scenario_of(map=str(write(trip.lanes, path)), fleet=[entry])
        route = scenario.route(scenario.missions[1])
        assert math.dist(route.pose(route.goal)[:2], trip.goal[:2]) < 1, seed


@pytest.mark.parametrize("turn", [math.pi / 2, math.pi])
def test_a_plain_bend_is_driven(path, turn):
    line = Line((30, 0), (15 * turn, 1 / 15), (30, 0))
    lanes = on(line, 30, line.length - 30)
    check(Trip(lanes, [], line.pose(20), line.pose(line.length - 20)), "fleet", path)


@pytest.mark.parametrize("way", WAYS)
def test_a_goal_is_reached_in_a_turn_and_at_the_very_end_of_one(path, way):
    line = Line((20, 0), (13, -1 / 8.25), (20, 0))
    for station in 26.5, 32.9:
        check(Trip(on(line, 20, 33), [1, 2, 3], line.pose(9), line.pose(station)), way, path)


def test_a_plan_ends_in_no_dead_end_just_short_of_the_goal(path):
    check(trip_of(random_trips.junction, 24), "fleet", path)


@pytest.mark.parametrize("way", ["fleet", "command"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_start_in_a_fork_takes_the_lanelet_that_leads_to_the_goal(path, way, side):
    lines = {k: Line((20, 0), (18, k / 11.5), (20, 0)) for k in (-1, 0, 1)}
    lanes = on(lines[0], 20, 38)
    for k in 1, -1:
        lanes |= {n + 20 + 10 * k: bounds for n, bounds in on(lines[k], 20, 38).items() if n > 1}
    check(Trip(lanes, [], [23, 0, 0], lines[side].pose(45)), way, path)


@pytest.mark.parametrize("way", WAYS)
def test_a_lane_change_reaches_back_from_a_goal_just_inside_a_lanelet(path, way):
    trip = Trip(two_lanes(100), [100, 101, 201], [45, 0, 0], [102, 3.5, 0])
    check(trip, way, path, aside=0.2, turned=0.06)


@pytest.mark.parametrize("way", WAYS)
def test_a_goal_that_leaves_no_room_to_change_lanes_is_refused(path, way):
    trip = Trip(two_lanes(100), [100, 200, 201], [95, 0, 0], [102, 3.5, 0])
    why = "out of reach" if way == "command" else "too little room to change from lanelet 10. to 20"
    with pytest.raises((InputError, pdmpc.CommandError), match=why):
        drive(trip, way, path)


@pytest.mark.parametrize(("seconds", "ahead"), [(0, 8), (4, 22)])
def test_a_car_brakes_for_a_goal_that_its_plan_would_overrun(path, seconds, ahead):
    with pdmpc.Simulation(
        map=write(on(Line((200, 0))), path), fleet=[{"id": 1, "start": [20, 0, 0], "goal": 1}]
    ) as fleet:
        fleet.step(seconds)
        x = fleet.vehicles[1].x + ahead
        assert until_it_ends(fleet, fleet.command("goal", vehicle=1, place=(x, 0))) == "done"
        assert fleet.vehicles[1].x == pytest.approx(x, abs=2)


def test_a_car_at_the_kerb_is_passed_and_one_across_the_street_is_named(path):
    street = {1: Line((60, 0)).bounds(0, 30, 0, 3.5), 2: Line((90, 0)).bounds(30, 90, 0, 3.5)}
    street[3] = Line((90, 0), origin=90 + 3.5j, heading=math.pi).bounds(0, 90, 0, 3.5)
    trip = Trip(street, [], [10, 0, 0], [82, 0, 0])
    check(trip, "fleet", path, obstacles=[{"x": 50, "y": -1.65}])
    with pytest.raises(InputError, match="lanelet 2 is blocked by an obstacle"):
        drive(trip, "fleet", path, obstacles=[{"x": 50, "y": 1.2, "yaw": math.pi / 2}])


@pytest.mark.parametrize("way", WAYS)
def test_what_stands_beyond_the_goal_is_not_in_the_way(path, way):
    trip = Trip(on(Line((120, 0)), 60), [1, 2], [10, 0, 0], [56, 0, 0])
    check(trip, way, path, obstacles=[{"x": 64, "y": 0}])


def test_a_way_round_a_closure_joins_the_trip_before_its_goal(path):
    # Lanelets 1 to 5 lie in a row. The short bypass 6 skips the goal, and the longer 7 leads to it.
    lanes = on(Line((250, 0)), 60, 120, 140, 160)
    for number, length, turn, side in (6, 80, 0.3, 1), (7, 60, 1.5, -1):
        radius = length / (4 * math.sin(turn))
        away, back = (radius * turn, side / radius), (radius * turn, -side / radius)
        line = Line(away, back, back, away, origin=60)
        lanes[number] = line.bounds(0, line.length, 0, 3.5)
    closure = [{"do": "close", "lanelets": [2]}]
    check(Trip(lanes, [], [10, 0, 0], [135, 0, 0]), "fleet", path, commands=closure)


def ramp(turns, radius=12):
    """Lanelet 1 leads east to the origin, 2 winds up from there, and 3 leads on east."""
    angles = np.linspace(0, turns * math.tau, 40 * turns + 1)
    rings = [(radius + side) * np.exp(1j * (angles - math.pi / 2)) for side in (-1.75, 1.75)]
    helix = (np.column_stack([x.real, x.imag + radius, 3.2 * angles / math.tau]) for x in rings)
    top = 3.2 * turns
    return {1: lane((-30, 0, 0), (0, 0, 0)), 2: (*helix, {}), 3: lane((0, 0, top), (30, 0, top))}


@pytest.mark.parametrize("sent_at", [None, 25])
def test_a_ramp_of_two_turns_in_one_lanelet_is_driven(path, sent_at):
    path.write_text(text_of(ramp(2)))
    with pdmpc.Simulation(map=path, fleet=[{"id": 1, "start": 1, "goal": 3}]) as fleet:
        if sent_at:  # on the upper turn
            fleet.step(sent_at)
            fleet.command("goal", vehicle=1, lanelets=3)
        fleet.step(50 - fleet.time)
    summary = fleet.close()
    assert (summary.arrived + summary.goals_reached, summary.faults, summary.off_road) == (1, {}, 0)


def test_a_goal_lanelet_is_not_reached_on_the_floor_below(path):
    lanes = ramp(1)
    lanes[1], lanes[3] = lane((-40, 0, 0), (0, 0, 0)), lane((0, 0, 3.2), (10, 0, 3.2))
    back = Line((12 * math.pi, -1 / 12), (50, 0), (12 * math.pi, -1 / 12), origin=10)
    left, right = back.bounds(0, back.length, 0, 3.5)
    lanes[4] = [(*p, 3.2) for p in left], [(*p, 3.2) for p in right], {}
    lanes[5] = lane((-40, 0, 3.2), (0, 0, 3.2))
    path.write_text(text_of(lanes))
    with pdmpc.Simulation(map=path, fleet=[{"id": 1, "start": 1, "goal": 4}]) as fleet:
        assert until_it_ends(fleet, fleet.command("goal", vehicle=1, lanelets=1)) == "done"
        below, ticket, farthest = fleet.vehicles[1], fleet.command("goal", vehicle=1, lanelets=5), 0
        while ticket.state == "accepted" and fleet.time < 120:
            fleet.step()
            farthest = min(farthest, fleet.vehicles[1].y)
        assert ticket.state == "done" and farthest < -23
        assert math.dist(below[:2], fleet.vehicles[1][:2]) < 3
