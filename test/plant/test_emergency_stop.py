"""An emergency stop at any moment of a step, by what each kind of car is then told."""

import numpy as np
import pytest
from driving import CONVOY, Fleet
from floor import MIDNIGHT, Floor
from referee import bodies
from robots import RobotFleet
from stops import Hand, commanded, press

from pdmpc_core.messages import SAMPLE_TIME, FleetState, Status
from pdmpc_plant.fleet import braking
from pdmpc_plant.tracking.link import SECOND

PROMPT = 0.1  # s
CASES = [(2.01, False), (2.19, False), (2.09, True)]  # when, and whether each car has its own plant


def closest(motion, scenario):
    size = scenario.profile.length, scenario.profile.width
    shapes = np.array([bodies(poses, *size) for poses in motion.swapaxes(0, 1)[::2]])
    return min(a.distance(b) for row in shapes for k, a in enumerate(row) for b in row[:k])


def faults(fleet):
    """Plants that differ for a step on who plans, as cars are anchored, make that round late."""
    kinds = {e.kind for state in fleet.all(FleetState) for e in state.events if e.fault}
    return kinds - {"late_message", "plan_missing"} if len(fleet.plants) > 1 else kinds


def top_speed_after_a_stop(moment):
    """Of ideal cars, as a share of that before."""
    fleet = Fleet(automaton={"kind": "realistic"})
    fleet.run(until=0)
    press(fleet, moment)
    fleet.drive(moment + 0.4)
    speeds = fleet.motion()[..., 3].max(axis=0)
    return speeds[int((moment + PROMPT) / SAMPLE_TIME)] / speeds[int(moment / SAMPLE_TIME)]


def test_ideal_cars_slow_down_at_once_although_a_plan_brakes_already(monkeypatch):
    assert top_speed_after_a_stop(3.01) < 0.97
    monkeypatch.setattr(braking, "OVERLOAD", 0.0)
    assert top_speed_after_a_stop(3.01) > 0.99


@pytest.mark.parametrize(("moment", "plant_each"), CASES)
def test_cars_that_speak_ros_are_told_to_slow_down_at_once(moment, plant_each):
    f1tenth = {"profile": "f1tenth"}
    fleet = RobotFleet({"lever": 0.165}, None, plant_each, vehicles=4, vehicle=f1tenth)
    fleet.run(until=0)
    seen, robots = [], fleet.robots.values()

    def look():
        seen.append(np.array([(robot.drive.speed, robot.place) for robot in robots]).T)

    pressed = press(fleet, moment)
    Hand(fleet, pressed, look)
    Hand(fleet, pressed + PROMPT / 2, look)
    fleet.drive(moment + 1.5)
    look()
    (before, there), (soon, _), (last, stopped) = seen
    assert max(before.real) > 1.4 and max(soon.real) < 0.97 * max(before.real) and not last.any()
    assert max(abs(stopped - there)) < 0.65
    fleet.order("resume")
    assert min(fleet.drive(3).values()) > 1.5
    assert faults(fleet) == {"emergency_stop"} and fleet.floors[0].closest > 0.05


@pytest.mark.parametrize(("moment", "plant_each"), CASES[1:])
def test_the_labs_cars_are_sent_a_slower_trajectory_at_once(moment, plant_each, tmp_path):
    floor = Floor(tmp_path, plant_each, fleet=CONVOY).press_start()
    pressed = press(floor, moment)
    floor.wait(moment + 2 * SAMPLE_TIME)
    now = MIDNIGHT + round(pressed * SECOND)
    for vehicle in floor.scenario.vehicles:
        valid = [c for c in floor.commands if c.vehicle == vehicle and c.valid_after <= now]
        before, soon = (commanded(valid[-1], now + round(t * SECOND)) for t in (0, PROMPT))
        assert before > 0.5 and soon < 0.97 * before
    assert max(floor.wait(1.5).values()) < 0.2
    floor.order("resume")
    assert min(floor.wait(3).values()) > 0.5
    assert faults(floor) == {"emergency_stop"} and floor.gap > 0.03


@pytest.mark.parametrize(("moment", "plant_each"), CASES[1:])
def test_cars_with_inertia_stop_within_their_margins_and_drive_on(moment, plant_each):
    fleet = Fleet(plant_each, plant="dynamic", fleet=CONVOY)
    fleet.run(until=0)
    press(fleet, moment)
    fleet.drive(moment + 1.2)
    speeds = fleet.motion()[:, round(moment / SAMPLE_TIME) :, 3]
    assert speeds[:, 0].max() > 0.55 and speeds.sum(axis=1).max() * SAMPLE_TIME < 0.25
    fleet.order("resume")
    assert min(fleet.drive(3).values()) > 0.1
    assert faults(fleet) == {"emergency_stop"} and fleet.overlapping_plans() == []
    assert closest(fleet.motion(), fleet.scenario) > 0.02


def test_a_simulated_car_that_is_about_to_appear_waits_for_its_place_to_be_free_again():
    fleet = Fleet(plant="dynamic", fleet=CONVOY[:1])
    fleet.drive(1)
    fleet.tell("join", vehicle=2, place=[3.36, 3.87])
    while 2 not in fleet.states or fleet.states[2].status == Status.ADRIFT:
        fleet.drive(0.2)
    fleet.order("emergency_stop")
    fleet.drive(2)
    assert fleet.last_state().moved == (1,) and fleet.overlapping_plans() == []
    fleet.order("resume")
    assert min(fleet.drive(5).values()) > 1 and faults(fleet) == {"emergency_stop"}
