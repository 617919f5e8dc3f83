"""Model drivers, the precedence that they share with the planners, and the fleet among them."""

import math
from collections import defaultdict

import numpy as np
import pytest
from driving import EASTWARDS, NORTHWARDS, OUTER_LANE, Fleet, scenario_of

import pdmpc
from pdmpc_coordinator.timetable import Timetable
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Colour, FleetState, Observation, Signal
from pdmpc_core.scenario.lulls import Lulls
from pdmpc_core.scenario.precedence import (
    Movement,
    at_lights,
    fleet_movement,
    goes_first,
    meetings,
    wait_for,
)
from pdmpc_core.scenario.ways import plan_end
from pdmpc_planner.method import drivers
from pdmpc_planner.policy import right_of_way

LINE = 7.2  # m from the middle of the junction
ARMS = {"east": 1, "north": 1j, "west": -1, "south": -1j}
PEOPLE = {"map": "junction", "hand_driven": 1, "demand_scale": 0.6, "planners": 1, "seed": 2}


def tracks(fleet):
    """By id: each state's time with the driver."""
    found = defaultdict(list)
    for state in fleet.all(FleetState):
        for car in state.obstacles:
            found[car.id].append((state.time, car))
    return found


def crossings(fleet):
    """The state in which a driver's nose has passed into the junction, with its track so far."""
    states = {state.time: state for state in fleet.all(FleetState)}
    for track in tracks(fleet).values():
        noses = [max(abs(car.x), abs(car.y)) - car.length / 2 for _, car in track]
        for k in range(1, len(track)):
            if noses[k] < LINE <= noses[k - 1]:
                yield states[track[k][0]], [car for _, car in track[:k]]


def car(vehicle, origin, destination, distance, **more):
    """An entry of `fleet` on the junction, so far from its middle."""
    start, goal = ARMS[origin] * complex(distance, 1.6), ARMS[destination] * complex(90, -1.6)
    places = {"start": [start.real, start.imag], "goal": [goal.real, goal.imag]}
    return {"id": vehicle, **places, **more}


def driver(vehicle, *trip):
    return car(vehicle, *trip, cooperative=False, speed=13.9)


def course(fleet, vehicle=1):
    """[sample, (x, y, yaw, speed)] while it is on the road."""
    states = [state for state in fleet.all(FleetState) if vehicle in state.moved]
    return np.vstack(
        [s.motion.reshape(len(s.moved), -1, 4)[s.moved.index(vehicle)] for s in states]
    )


def test_drivers_give_way_and_the_judge_counts_the_contacts_of_those_that_do_not():
    attentive = pdmpc.simulate(**PEOPLE, duration=90)
    blind = pdmpc.simulate(**PEOPLE, duration=90, drivers="blind")
    assert attentive.driver_contacts == 0 < blind.driver_contacts
    assert blind.contacts == blind.exit_status == 0
    assert blind.throughput > attentive.throughput > 600


def test_drivers_keep_to_limits_and_to_bends_and_reuse_their_ids():
    fleet = Fleet(**PEOPLE | {"demand_scale": 0.3}, speed_limits=False)
    fleet.drive(90)
    for track in tracks(fleet).values():
        times, yaws, speeds = np.array([(t, car.yaw, car.speed) for t, car in track]).T
        turning = np.abs(np.diff(np.unwrap(yaws))) / 0.5 * (np.diff(times) < 0.6)
        assert (turning * speeds[1:]).max(initial=0) < 3 and speeds.max() <= 14
    trips = [trip for state in fleet.all(FleetState) for trip in state.trips]
    assert len(trips) > len(tracks(fleet)) and set(tracks(fleet)) <= set(fleet.scenario.driver_ids)
    slow = Fleet(map="roundabout", hand_driven=1, planners=1)
    slow.drive(40)
    ring = [
        car for track in tracks(slow).values() for _, car in track if math.hypot(car.x, car.y) < 17
    ]
    assert 4 < max(car.speed for car in ring) <= 8


@pytest.mark.parametrize("rule", ["fixed-time", "actuated"])
def test_no_driver_passes_on_red_and_each_arm_gets_green(rule):
    fleet = Fleet(**PEOPLE, junctions=rule)
    fleet.drive(80)
    lines, arms = fleet.scenario.road.stop_lines, set()
    for state, (*_, last) in crossings(fleet):
        line = min(lines, key=lambda line: math.dist(line.ends.mean(axis=0), (last.x, last.y)))
        assert {s.light: s.colour for s in state.signals}[line.light] != Colour.RED
        arms.add(line.lanelet)
    assert len(arms) == 4


def test_each_driver_stands_at_a_stop_sign():
    fleet = Fleet(**PEOPLE, junctions="all-way-stop")
    fleet.drive(60)
    approaches = [track[-12:] for _, track in crossings(fleet)]
    assert len(approaches) > 8
    assert all(any(not car.speed for car in track) for track in approaches)


def test_a_driver_stops_behind_an_obstacle_and_is_passed_as_one():
    by_hand = {"id": 2, "route": OUTER_LANE, "start": [2.3, 3.895], "cooperative": False}
    entries = [{"id": 1, "route": OUTER_LANE, "start": [1.7, 3.87]}, by_hand]
    fleet = Fleet(fleet=entries, obstacles=[{"x": 3.0, "y": 3.88}])
    assert fleet.drive(12)[1] > 4
    cars = [car for _, car in tracks(fleet)[2]]
    assert 0.3 < max(car.speed for car in cars) <= 0.4
    assert (cars[-1].speed, cars[-1].route) == (0, -1) and 2.55 < cars[-1].x < 2.76


def test_two_drivers_share_the_lab_with_a_fleet():
    entries = [{"id": k, "cooperative": False, "speed": 0.6} for k in (1, 2)]
    summary = pdmpc.simulate(vehicles=8, fleet=entries, duration=25, seed=3)
    assert (summary.contacts, summary.driver_contacts, summary.faults) == (0, 0, {})
    assert summary.mean_speed > 0.4


def test_drivers_that_react_need_one_plant():
    entries = [{"id": 1, "route": EASTWARDS}, {"id": 2, "route": OUTER_LANE}]
    entries.append({"id": 3, "route": NORTHWARDS, "cooperative": False})
    with pytest.raises(InputError, match="idm needs one plant for all cars"):
        Fleet(plant_each=True, fleet=entries)
    assert Fleet(plant_each=True, fleet=entries, drivers="blind").drive(1)[2] > 0


def movement(scenario, vehicle, origin, destination, station, speed):
    ends = [scenario.road.names[name][0] for name in (f"{origin}-in", f"{destination}-out")]
    [route] = [
        scenario.route(transit)
        for transit in scenario.transits
        if [scenario.book.itinerary(transit).lanelets[0], transit.last] == ends
    ]
    return Movement(vehicle, route, station, speed, 13.9, 0.0, station + speed**2 / 9)


@pytest.mark.parametrize(
    ("first", "second", "settings"),
    [
        (("east", "west", 40, 8), ("north", "south", 70, 8), {}),
        (("east", "south", 40, 8), ("north", "south", 70, 8), {}),
        (("west", "east", 40, 8), ("east", "south", 94, 1), {}),
        (("south", "east", 40, 8), ("north", "east", 70, 8), {}),
        (("north", "south", 80, 12), ("east", "west", 85, 6), {}),
        (("north", "south", 93, 1), ("east", "west", 70, 12), {}),
        (("north", "south", 40, 8), ("east", "west", 70, 8), {"junctions": "fixed-time"}),
    ],
    ids=["sign", "sign before turn", "turn", "turn at signs", "too fast", "inside", "red"],
)
def test_who_goes_first(first, second, settings):
    scenario = scenario_of(map="junction", **settings)
    north = scenario.road.names["north-in"][0]
    green = {line.light for line in scenario.road.stop_lines if line.lanelet == north}
    signals = {
        light.id: Signal(light.id, Colour.GREEN if light.id in green else Colour.RED, 9, 9, 9, 9)
        for light in scenario.road.lights
    }
    a, b = (
        at_lights(scenario, movement(scenario, vehicle, *way), signals)
        for vehicle, way in ((2, first), (1, second))
    )
    [ours], [theirs] = meetings(scenario, a, b), meetings(scenario, b, a)
    assert goes_first(scenario, a, b, ours, signals)
    assert not goes_first(scenario, b, a, theirs, signals)


@pytest.mark.parametrize(
    ("own", "other", "waits"),
    [
        (("south", "north", 55, 14), ("north", "east", 90, 0), True),
        (("south", "north", 86, 3), ("north", "east", 90, 0), False),
        (("north", "east", 91, 3), ("south", "north", 90.7, 1), True),
        (("north", "east", 91, 3), ("south", "north", 90.5, 0), False),
        (("east", "west", 92, 6), ("south", "west", 91.3, 2), True),
    ],
    ids=[
        "racing past a sign",
        "slow at the sign",
        "across one that sets off",
        "or that stands",
        "before one that has pulled out",
    ],
)
def test_one_that_goes_first_does_not_count_on_it_where_it_is_unexpected(own, other, waits):
    scenario = scenario_of(map="junction")
    a, b = movement(scenario, 1, *own), movement(scenario, 2, *other)
    [conflict] = meetings(scenario, a, b)
    assert goes_first(scenario, a, b, conflict, {})
    assert (wait_for(scenario, a, b, conflict, {}) < math.inf) == waits


def test_one_that_stands_loses_its_turn_only_in_a_lull():
    scenario = scenario_of(map="junction")
    waiting = movement(scenario, 1, "east", "south", 92, 0)._replace(stood=20)
    minor = movement(scenario, 2, "north", "south", 80, 3)
    oncoming = movement(scenario, 3, "west", "east", 100, 10)
    [conflict], lulls, first = meetings(scenario, minor, waiting), Lulls(scenario), []
    for time, passing in ((0, []), (6, [oncoming]), (9, []), (12, [])):
        timed = lulls.timed([waiting, *passing], time)[0]
        first.append(goes_first(scenario, minor, timed, conflict, {}))
    assert first == [False, False, False, True]


def test_a_vehicle_waits_before_the_junction_for_a_driver_who_goes_first():
    fleet = Fleet(
        map="junction", fleet=[car(1, "north", "south", 30), driver(2, "west", "east", 60)]
    )
    fleet.drive(15)
    passed = next(time for time, car in tracks(fleet)[2] if car.x > 0)
    y = course(fleet)[:, 1]
    assert y[round(passed / 0.02)] - 2.25 > LINE and y[-1] < -LINE
    assert min(car.speed for time, car in tracks(fleet)[2] if time > 6) > 10


def test_a_driver_who_gives_way_does_not_slow_a_vehicle():
    ours = car(1, "west", "east", 70)
    alone = Fleet(map="junction", fleet=[ours])
    among = Fleet(map="junction", fleet=[ours, driver(2, "north", "south", 40)])
    assert among.drive(11)[1] == pytest.approx(alone.drive(11)[1], abs=1)
    assert 0 < min(car.y for time, car in tracks(among)[2] if time < 9) < 14


def test_a_driver_at_a_red_light_is_no_barrier_no_blockage_and_no_deadlock():
    entries = [car(1, "north", "south", 50), driver(2, "north", "south", 30)]
    lights = [{"id": k, "green": 30, "red": 40, "yellow": 0, "offset": 40} for k in (1, 2)]
    fleet = Fleet(map="junction", fleet=entries, junctions="fixed-time", lights=lights)
    blockages, send = [], fleet.send

    def overhearing(sender, messages):
        blockages.extend(b for m in messages if isinstance(m, Observation) for b in m.blockages)
        send(sender, messages)

    fleet.send = overhearing
    fleet.drive(52)
    x, y = course(fleet)[:, :2].T
    assert np.ptp(x) < 0.5 and y[round(39 / 0.02)] < 22 and y[-1] < -LINE
    assert course(fleet)[round(43 / 0.02), 3] > 0  # it moves off with the driver
    assert not (blockages or fleet.events("deadlocked"))


STREAM = [
    {"from": f"{a}-in", "to": f"{b}-out", "rate": 3000, "hand_driven": 1, "end": 22}
    for a, b in (("west", "east"), ("east", "west"))
]


def test_waiting_for_a_stream_of_drivers_is_no_deadlock():
    entries = [car(1, "north", "south", 70)]
    summary = pdmpc.simulate(map="junction", fleet=entries, demand=STREAM, planners=1, duration=80)
    assert summary.longest_standstill > 26
    assert (summary.faults, summary.contacts, summary.arrived) == ({}, 0, 1)


def test_behind_a_driver_who_waits_a_vehicle_claims_neither_the_junction_nor_a_rank():
    entries = [car(1, "north", "south", 85), driver(2, "north", "south", 70)]
    fleet = Fleet(map="junction", fleet=entries, demand=STREAM, planners=1)
    fleet.drive(22)
    assert fleet.drive(8)[1] == 0
    plan, _, waited = fleet.states[1]
    assert plan.halt < plan.station + 2 and waited < 2


@pytest.mark.parametrize("name", ["junction", "roundabout"])
def test_mixed_traffic_flows_without_a_contact(name):
    summary = pdmpc.simulate(map=name, hand_driven=0.5, demand_scale=0.6, duration=45, seed=2)
    assert (summary.contacts, summary.driver_contacts, summary.collisions) == (0, 0, 0)
    assert summary.throughput > 0 and summary.vehicles > 2 and not summary.faults


def test_a_follower_leaves_one_that_may_have_to_yield_the_room_to_stop(monkeypatch):
    def overreach():
        """How far the second one's plan ends beyond where the first could stand."""
        ours = [car(1, "north", "east", 12), car(2, "north", "south", 18)]
        fleet = Fleet(map="junction", fleet=[*ours, driver(3, "west", "east", 95)])
        fleet.drive(2)
        first, second = (fleet.states[vehicle].plan for vehicle in (1, 2))
        stop = fleet_movement(fleet.scenario, first, 0.0, 0.0).stop
        return plan_end(fleet.scenario, second) + fleet.scenario.profile.length - stop

    assert overreach() < 0
    monkeypatch.setattr(drivers, "may_have_to_yield", lambda *_: False)
    assert overreach() > 0


@pytest.mark.parametrize(("queue", "idle"), [([], 0), ([(20, 1.6, math.pi)], 6)])
def test_one_that_waits_for_a_car_that_comes_is_not_idle_unless_that_joins_a_queue(queue, idle):
    scenario = scenario_of(map="junction")
    turning = movement(scenario, 1, "west", "north", 93, 0)._replace(stood=20)
    coming, lulls = movement(scenario, 2, "east", "west", 50, 13), Lulls(scenario)
    timed = [lulls.timed([turning, coming], time, queue)[0] for time in (0, 6)]
    assert timed[-1].idle == pytest.approx(idle, abs=1e-6)


def test_in_mixed_traffic_a_vehicle_gives_way_to_another_before_the_line(monkeypatch):
    def noses():
        """Of those that stand, and how far they are from the middle."""
        fleet = Fleet(map="junction", hand_driven=1e-6, demand_scale=1.2, seed=2)
        fleet.drive(30)
        plans = [car.plan for state in fleet.all(FleetState) for car in state.vehicles]
        standing = [plan for plan in plans if not fleet.scenario.automaton.speed(plan)]
        return [abs(plan.y) - 2.25 for plan in standing if abs(plan.y) > abs(plan.x)]

    monkeypatch.setattr(Timetable, "early", lambda *_: set())
    assert min(noses()) > LINE - 0.5
    monkeypatch.setattr(right_of_way, "is_crowded", lambda _: False)
    assert min(noses()) < LINE - 0.5


@pytest.mark.parametrize(("station", "inside"), [(88.7, False), (91.5, True), (100, True)])
def test_to_the_drivers_a_vehicle_is_in_the_junction_once_it_is_over_the_line(station, inside):
    scenario = scenario_of(map="junction")
    ours = movement(scenario, 1, "south", "west", station, 0)
    assert drivers._is_inside(scenario, ours) == inside


@pytest.mark.parametrize("connected", [True, False])
def test_a_vehicle_just_over_the_line_is_expected_to_go_though_a_driver_is_not(connected):
    scenario = scenario_of(map="junction")
    turning = movement(scenario, 1, "south", "west", 91, 0)._replace(connected=connected)
    oncoming = movement(scenario, 2, "north", "south", 90.5, 0)._replace(stood=1)
    [conflict] = meetings(scenario, turning, oncoming)
    assert goes_first(scenario, turning, oncoming, conflict, {}) == connected


@pytest.mark.parametrize(("station", "clears"), [(92, False), (100, True)])
def test_a_vehicle_on_the_path_of_a_driver_who_cannot_stop_does_not_brake_there(station, clears):
    scenario = scenario_of(map="junction")
    ours = movement(scenario, 1, "south", "west", station, 8)
    driver = movement(scenario, 2, "west", "north", 78, 14)
    [conflict] = meetings(scenario, ours, driver)
    assert driver.stop > conflict.other.enter
    _, cut = drivers._settle(scenario, ours, driver, [conflict], {})
    assert (cut == conflict.other.enter) == clears
