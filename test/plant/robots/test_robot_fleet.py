"""The closed loop of `plant: ros`, on a simulated clock."""

import math

import pytest
from driving import CONVOY, OUTER_LANE
from robots import Robot, RobotFleet

from pdmpc_core.messages import Status
from pdmpc_plant.robots import estimator
from pdmpc_plant.robots.cars import RobotCars
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.tracking.cars import WatchedCars

PAIR = [{"id": k, "route": OUTER_LANE, "start": [3.0 - 0.5 * k, 3.895]} for k in (1, 2)]


@pytest.mark.parametrize(
    "robot",
    [
        {"lever": 0.0, "lag": 0.08},
        {"lever": 0.0, "lag": 0.0},
        {"lever": 0.075, "lag": 0.0, "dead_time": 0.08},
        {"lever": 0.075, "lag": 0.12, "gain": 0.95},
    ],
)
def test_lab_sized_cars_of_any_build_stay_within_their_margin(robot):
    fleet = RobotFleet(robot, vehicles=4)
    assert min(fleet.drive(10).values()) > 4
    assert fleet.faults() == [] and fleet.floors[0].closest > 0.02


def test_f1tenth_cars_ride_out_noise_delay_and_dropouts():
    sensing = {"noise": 0.005, "delay": 0.05}
    fleet = RobotFleet({"lever": 0.165}, sensing, vehicles=4, vehicle={"profile": "f1tenth"})
    assert fleet.scenario.road.lane_width == pytest.approx(0.45)
    fleet.drive(0.2)
    for robot in fleet.robots.values():
        robot.measure = lambda pose: pose if fleet.now % 2 > 0.3 else None
    assert min(fleet.drive(10).values()) > 10 and fleet.faults() == []


def test_cars_start_where_they_are_measured_and_shunt_into_their_lane():
    fleet = RobotFleet(vehicles=2, plant_each=True)
    fleet.robots[1].place, fleet.robots[1].yaw = 4.3 + 2j, -0.7
    fleet.run(until=0)
    assert fleet.states[1].plan.pose == pytest.approx((4.3, 2.0, -0.7), abs=0.01)
    assert fleet.drive(12)[1] > 3 and fleet.faults() == []


def test_the_start_waits_for_a_pose_and_says_so():
    fleet = RobotFleet(vehicles=2)
    fleet.robots[2].measure = lambda pose: pose if fleet.now > 3 else reasons.add(waiting())
    reasons, waiting = set(), lambda: fleet.plant.start.waiting_for
    fleet.run(until=0)
    assert fleet.now > 3 and "vehicle 2: no pose has come on /vehicle_2/odom" in reasons


def mishap(name, robot):
    frozen = robot.pose
    return {
        "stale": lambda pose: None,
        "frozen": lambda pose: frozen,
        "jumped": lambda pose: (pose[0], pose[1] + 0.2 * (round(pose[0] * 1e4) % 2), pose[2]),
        "NaN": lambda pose: "holds NaN",
    }[name]


def after_a_mishap(name):
    fleet = RobotFleet(fleet=PAIR)
    fleet.drive(2)
    robot = fleet.robots[1]
    assert robot.speed > 0.4
    robot.measure = mishap(name, robot)
    fleet.drive(1.0)
    return fleet, robot


@pytest.mark.parametrize("name", ["stale", "frozen", "jumped", "NaN"])
def test_a_bad_pose_stops_that_car_and_is_named(name):
    fleet, robot = after_a_mishap(name)
    first = fleet.faults()[0]
    assert (first.kind, first.vehicle) == ("car_lost", 1) and name in first.text
    assert robot.drive == Drive()
    fleet.drive(3)
    assert robot.drive == Drive() and abs(robot.speed) < 1e-3
    robot.measure = lambda pose: pose
    fleet.drive(5)
    assert robot.speed > 0.25 and fleet.floors[0].closest > 0.02


def test_it_does_not_if_its_rule_is_taken_out(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(RobotCars, "_lose", WatchedCars._lose)
        assert after_a_mishap("stale")[1].drive.speed > 0.1
    monkeypatch.setattr(estimator, "JUMP", math.inf)
    monkeypatch.setattr(estimator.Estimator, "_should_have_moved", lambda _: False)
    for name in "frozen", "jumped":
        assert after_a_mishap(name)[0].faults()[0].kind != "car_lost"


def test_a_car_that_leaves_is_in_the_way_until_it_is_carried_off_and_a_new_one_joins():
    fleet = RobotFleet(fleet=CONVOY[::2])
    fleet.drive(1)
    fleet.tell("leave", vehicle=1)
    fleet.tell("join", vehicle=5)
    fleet.drive(4)
    assert fleet.states[1].status == Status.GONE and 5 not in fleet.states
    assert fleet.drive(10)[3] > 2 and fleet.floors[0].closest > 0.02
    assert [obstacle.id for obstacle in fleet.last_state().obstacles] == [1]
    del fleet.robots[1]
    fleet.robots[5] = Robot((2.25, 0.255, math.pi))
    fleet.drive(4)
    assert fleet.last_state().obstacles == () and fleet.robots[5].speed > 0.4
    assert fleet.faults() == []


def test_a_car_that_is_slower_than_the_settings_say_is_named_once():
    fleet = RobotFleet({"gain": 0.8}, vehicles=1)
    assert fleet.drive(15)[1] > 6
    (event,) = fleet.events("car_response")
    assert float(event.text.split("drives ")[1][:4]) == pytest.approx(0.8, abs=0.02)
