"""Poses that are steady and wrong, as when cameras mistake one car for another."""

import math

import pytest
from driving import CONVOY
from robots import Drive, RobotFleet

from pdmpc_core.messages import CommandState
from pdmpc_plant.robots.cars import RobotCars
from pdmpc_plant.robots.estimator import Estimator

OPPOSITE = [CONVOY[0], {"id": 2, "start": [2.25, 0.255, math.pi]}]


def under_way(entries):
    fleet = RobotFleet(sensing={"noise": 0.001}, fleet=entries)
    fleet.drive(3)
    assert min(robot.speed for robot in fleet.robots.values()) > 0.25
    return fleet


def swap(fleet, unseen=0.0):
    first, second, since = fleet.robots[1], fleet.robots[2], fleet.now + unseen
    first.measure = lambda _: second.pose if fleet.now > since else None
    second.measure = lambda _: first.pose if fleet.now > since else None


def see_truly(fleet):
    for robot in fleet.robots.values():
        robot.measure = lambda pose: pose


def driven(fleet, seconds):
    """Truly, by vehicle."""
    before = {vehicle: robot.place for vehicle, robot in fleet.robots.items()}
    fleet.drive(seconds)
    return {v: abs(robot.place - before[v]) for v, robot in fleet.robots.items()}


@pytest.mark.parametrize(
    ("entries", "unseen"), [(OPPOSITE, 0), (OPPOSITE, 1.5), (CONVOY, 0.3), (CONVOY[:2], 1.5)]
)
def test_two_swapped_cars_stand_until_their_poses_fit_again(entries, unseen):
    fleet = under_way(entries)
    swap(fleet, unseen)
    fleet.drive(1.4)
    ways = driven(fleet, 4)
    assert ways[1] < 1e-3 and ways[2] < 1e-3
    assert {event.vehicle for event in fleet.events("car_in_doubt")} == {1, 2}
    assert "pdmpc command confirm" in fleet.events("car_in_doubt")[0].text
    see_truly(fleet)
    assert min(driven(fleet, 4).values()) > 0.4 and fleet.floors[0].closest > 0.02


@pytest.mark.parametrize(("rule", "unseen"), [("_misfit", 0), ("_claims", 1.5)])
def test_they_are_believed_without_the_rules(rule, unseen, monkeypatch):
    monkeypatch.setattr(Estimator, rule, lambda *_: "")
    fleet = under_way(CONVOY[:2])
    swap(fleet, unseen)
    fleet.drive(4)
    assert len(fleet.events("car_in_doubt")) < 2


@pytest.mark.parametrize("shift", [0.08, 0.3j])
def test_a_pose_that_has_jumped_by_however_little_has_to_come_back(shift):
    fleet = under_way(CONVOY[:1])
    fleet.robots[1].measure = lambda pose: (pose[0] + shift.real, pose[1] + shift.imag, pose[2])
    fleet.drive(1.4)
    assert driven(fleet, 3)[1] < 1e-3 and not fleet.events("car_anchored")
    see_truly(fleet)
    assert driven(fleet, 3)[1] > 0.5


@pytest.mark.parametrize("timeout", [0.2, 0.5])
def test_a_convoy_whose_links_were_cut_needs_no_confirmation(timeout):
    fleet = under_way(CONVOY)
    floor, cut = fleet.floors[0], fleet.now
    obey = floor.drive
    floor.drive = lambda vehicle, _: fleet.now > cut + timeout and obey(vehicle, Drive())
    for robot in fleet.robots.values():
        robot.measure = lambda _: None
    fleet.drive(2)
    floor.drive = obey
    see_truly(fleet)
    assert min(driven(fleet, 5).values()) > 0.4 and not fleet.events("car_in_doubt")


def carried_ahead():
    """The first of two cars is put down where the second is heading."""
    fleet = under_way(OPPOSITE)
    fleet.robots[2].measure = lambda _: None
    fleet.drive(1.4)
    fleet.robots[2].place, fleet.robots[2].yaw = complex(*ahead(fleet)[:2]), ahead(fleet)[2]
    see_truly(fleet)
    fleet.drive(4)
    return fleet


def ahead(fleet):
    plan = fleet.states[1].plan
    return fleet.scenario.route(plan).pose(plan.station + 1.2)


def test_a_car_that_was_carried_off_is_avoided_there_and_drives_once_it_is_confirmed():
    fleet = carried_ahead()
    assert driven(fleet, 1)[2] < 1e-3
    assert fleet.tell("confirm", vehicle=1).reason == "not_in_doubt"
    assert fleet.tell("confirm", vehicle=2).state == CommandState.DONE
    assert driven(fleet, 5)[2] > 0.5 and fleet.floors[0].closest > 0.02


def test_it_is_hit_if_only_its_old_place_is_avoided(monkeypatch):
    monkeypatch.setattr(RobotCars, "_note_doubts", lambda *_: None)
    assert carried_ahead().floors[0].closest == 0
