"""The closed loop around robots that turn on the spot, on a simulated clock."""

import math

import numpy as np
import pytest
import shapely
from driving import OUTER_LANE, Fleet, scenario_of
from referee import bodies
from robots import RobotFleet

from pdmpc_core.messages import SAMPLE_TIME, FleetState, Status
from pdmpc_core.vehicle.profile import TURTLEBOT
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.hazards import as_obstacles
from pdmpc_plant.tracking.link import SAMPLE, SECOND, CarState
from pdmpc_plant.tracking.strangers import Strangers

X, Y = 7.5, 11.685
ALONE = {"fleet": [{"id": 1, "route": OUTER_LANE, "start": [X, Y]}]}
ROBOTS = {
    "vehicle": {"profile": "turtlebot"},
    "automaton": {"max_speed": 0.22, "speed_step": 0.11, "max_turn_rate": 1.8},
}


def sent_back(fleet):
    """To a goal behind it, where it has to turn again."""
    fleet.drive(0.2)
    fleet.tell("goal", vehicle=1, place=[X - 0.3, Y, 1.0])
    return fleet


def in_a_spin(fleet):
    robot = sent_back(fleet).robots[1]
    while abs(robot.yaw_rate) < 1.2 or abs(robot.speed) > 0.01:
        fleet.drive(0.2)
        assert fleet.plant.time < 10
    return fleet, robot


def worst_error(fleet):
    return max(state.tracking_error for state in fleet.all(FleetState))


@pytest.mark.parametrize(
    ("robot", "sensing"),
    [
        ({"lag": 0.0}, None),
        ({"lag": 0.12, "dead_time": 0.05, "gain": 0.95}, {"noise": 0.002, "delay": 0.05}),
        ({"turn_gain": 0.65}, None),  # its wheels skid
    ],
)
def test_a_robot_turns_to_a_goal_behind_it_within_its_margin(robot, sensing):
    fleet = sent_back(RobotFleet(robot, sensing, **ALONE, **ROBOTS))
    fleet.drive(12)
    assert fleet.events("goal_reached") and fleet.faults() == [] and worst_error(fleet) < 0.025
    x, y, yaw = fleet.robots[1].pose
    assert math.dist((x, y), (X - 0.3, Y)) < 0.1 and abs(math.remainder(yaw - 1, math.tau)) < 0.15


def test_a_robot_that_is_pushed_aside_regains_its_path():
    fleet = RobotFleet(**ALONE, **ROBOTS)
    fleet.drive(1)
    fleet.robots[1].place += 0.02j
    fleet.drive(3)
    assert worst_error(fleet) > 0.015 and fleet.last_state().tracking_error < 0.005


def test_a_robot_and_a_car_behind_it_each_drive_in_their_own_way():
    car = {"id": 2, "profile": "f1tenth", "route": OUTER_LANE, "start": [X - 2.5, Y]}
    fleet = RobotFleet(fleet=[*ALONE["fleet"], car], **ROBOTS)
    fleet.robots[2].lever = 0.165
    assert sent_back(fleet).drive(12)[2] > 1 and fleet.events("goal_reached")
    assert not [e for e in fleet.faults() if "car_" in e.kind] and fleet.floors[0].closest > 0.05


@pytest.mark.parametrize("plant_each", [False, True])
def test_an_emergency_stop_brakes_a_spin(plant_each):
    other = {"id": 2, "route": OUTER_LANE, "start": [X + 1.5, Y], "speed": 0}
    fleet = RobotFleet(None, None, plant_each, fleet=[*ALONE["fleet"], other], **ROBOTS)
    robot = in_a_spin(fleet)[1]
    before = robot.yaw
    fleet.order("emergency_stop")
    fleet.drive(2)
    assert robot.drive == Drive() and 0.2 < abs(robot.yaw - before) < 0.9
    fleet.order("resume")
    fleet.drive(12)
    assert fleet.events("goal_reached") and not fleet.events("car_off_plan")


def test_a_spin_is_braked_no_harder_than_a_maneuver_can():
    fleet = sent_back(Fleet(**ALONE, **ROBOTS))

    def rates():
        return abs(np.diff(np.unwrap(fleet.motion()[0, :, 2]))) / SAMPLE_TIME

    while fleet.motion()[0, -1, 3] or not rates()[-1:].sum() > 1.7:
        fleet.drive(0.2)
        assert fleet.plant.time < 10
    fleet.order("emergency_stop")
    fleet.drive(1.2)
    hardest = fleet.scenario.automaton.max_spin_braking
    assert rates()[-1] == 0 and abs(np.diff(rates())).max() / SAMPLE_TIME < 1.6 * hardest


@pytest.mark.parametrize("name", ["stale", "frozen"])
def test_a_robot_that_is_lost_in_a_spin_stops_and_goes_on_once_it_is_found(name):
    fleet, robot = in_a_spin(RobotFleet(**ALONE, **ROBOTS))
    frozen = robot.pose
    robot.measure = lambda pose: frozen if name == "frozen" else None
    fleet.drive(1.2)
    assert name in fleet.faults()[0].text and robot.drive == Drive()
    robot.measure = lambda pose: pose
    fleet.drive(14)
    assert fleet.events("goal_reached")


def test_a_robot_that_is_turned_by_hand_does_not_rest():
    fleet = RobotFleet(**ALONE, **ROBOTS)
    fleet.run(until=0)
    robot, floor = fleet.robots[1], fleet.floors[0]
    obey, floor.drive = floor.drive, lambda vehicle, _: obey(vehicle, Drive(spin=1.0))
    fleet.drive(2)
    for _ in range(10):
        fleet.drive(0.2)
        assert fleet.states[1].status == Status.ADRIFT and not fleet.plant._cars.resting_pose(1)
    floor.drive = obey
    fleet.drive(8)
    assert fleet.events("car_anchored") and robot.speed > 0.1


@pytest.mark.parametrize(("margin", "kinds"), [(0.08, []), (0.03, ["car_lost"])])
def test_a_localizer_may_correct_a_pose_by_as_much_as_the_margin(margin, kinds):
    fleet = RobotFleet(**ALONE, vehicle={"profile": "turtlebot", "margin": margin})
    fleet.drive(2)
    fleet.robots[1].measure = lambda pose: (pose[0], pose[1] + 0.065, pose[2])
    fleet.drive(0.4)
    assert [event.kind for event in fleet.faults()] == kinds


def ground(obstacles):
    return shapely.union_all([bodies([o.pose], o.length, o.width)[0] for o in obstacles])


def turned_bodies(yaws):
    return shapely.union_all(bodies([(0, 0, a) for a in yaws], TURTLEBOT.length, TURTLEBOT.width))


def test_the_others_avoid_all_that_a_lost_robot_may_sweep():
    car, yaws = Car(1, (0.0, 0.0, 0.0), TURTLEBOT), np.linspace(0, 1.5, 50)
    car.follow(0, np.column_stack([0 * yaws, 0 * yaws, yaws, 0 * yaws]), 0)
    assert car.course.rests_from == 49 * SAMPLE and car.course.moves_at(10 * SAMPLE)
    car.lose("it is silent", 0, guarded=True)
    assert ground(as_obstacles(car, 0, SECOND)).contains(turned_bodies(yaws))


def test_and_what_one_sweeps_that_rolls_out_or_is_driven_by_hand():
    state, car = CarState(0, 0.0, 0.0, 0.0, 0.0, 0, spin=1.8), Car(1, (0.0, 0.0, 0.0), TURTLEBOT)
    car.halt(0)
    car.measure(state, 0, guarded=True)
    assert ground(as_obstacles(car, 0, SECOND)).contains(turned_bodies(np.linspace(0, 0.6, 20)))
    strangers = Strangers(scenario_of(**ALONE, **ROBOTS), SECOND)
    strangers.watch({9: state}, 0)
    assert ground(strangers.obstacles(0)).contains(turned_bodies(np.linspace(0, 3, 20)))
