"""An emergency stop at any moment of a step, by what each kind of car is then told."""

import math

import numpy as np
import pytest
from driving import CONVOY, Fleet
from floor import MIDNIGHT, Floor
from referee import bodies
from robots import RobotFleet

from pdmpc_core.messages import SAMPLE_TIME, Status
from pdmpc_plant import braking
from pdmpc_plant.simulator.rules import interpolate
from pdmpc_plant.tracking.link import MILLISECOND, SECOND

PROMPT = 0.1  # s
MOMENTS = [3.01, 4.09, 5.19]


class Hand:
    """A node that acts once."""

    def __init__(self, fleet, moment, act):
        self.deadline, self._act = moment, act
        fleet.nodes[id(self)] = self
        fleet._set_alarm(id(self), self)

    def wake(self, now):
        self.deadline = math.inf
        self._act()
        return []


def press(fleet, after, plant=None):
    """Returns when, on the fleet's clock."""
    Hand(fleet, fleet.now + after, lambda: fleet.order("emergency_stop", plant))
    return fleet.now + after


def closest(motion, scenario):
    size = scenario.profile.length, scenario.profile.width
    shapes = np.array([bodies(poses, *size) for poses in motion.swapaxes(0, 1)[::2]])
    return min(a.distance(b) for row in shapes for k, a in enumerate(row) for b in row[:k])


def faults(fleet):
    return [e.kind for state in fleet.messages for e in getattr(state, "events", ()) if e.fault]


def commanded(trajectory, time):
    """The speed at which a lab car reads that it should be."""
    places, _ = interpolate(trajectory, time + np.array([-MILLISECOND, MILLISECOND]))
    return abs(places[1] - places[0]) * SECOND / (2 * MILLISECOND)


def top_speed_after_a_stop(moment):
    """Of ideal cars, as a share of that before."""
    fleet = Fleet(automaton={"kind": "realistic"})
    fleet.run(until=0)
    press(fleet, moment)
    fleet.drive(moment + 0.4)
    speeds = fleet.motion()[..., 3].max(axis=0)
    return speeds[int((moment + PROMPT) / SAMPLE_TIME)] / speeds[int(moment / SAMPLE_TIME)]


def test_ideal_cars_slow_down_at_once_although_a_plan_brakes_already(monkeypatch):
    assert top_speed_after_a_stop(MOMENTS[0]) < 0.97
    monkeypatch.setattr(braking, "OVERLOAD", 0.0)
    assert top_speed_after_a_stop(MOMENTS[0]) > 0.99


@pytest.mark.parametrize("moment", MOMENTS)
def test_cars_that_speak_ros_are_told_to_slow_down_at_once(moment):
    fleet = RobotFleet({"lever": 0.165}, vehicles=4, vehicle={"profile": "f1tenth"})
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
    assert faults(fleet) == ["emergency_stop"] and fleet.floors[0].closest > 0.05


@pytest.mark.parametrize("moment", MOMENTS[:2])
def test_the_labs_cars_are_sent_a_slower_trajectory_at_once(moment, tmp_path):
    floor = Floor(tmp_path, False, fleet=CONVOY).press_start()
    pressed = press(floor, moment - 1, floor.sessions[-1].plant)
    floor.wait(moment - 1 + 2 * SAMPLE_TIME)
    now = MIDNIGHT + round(pressed * SECOND)
    for vehicle in floor.scenario.vehicles:
        valid = [c for c in floor.commands if c.vehicle == vehicle and c.valid_after <= now]
        before, soon = (commanded(valid[-1], now + round(t * SECOND)) for t in (0, PROMPT))
        assert before > 0.5 and soon < 0.97 * before
    assert max(floor.wait(1.5).values()) < 0.2
    floor.order("resume", floor.sessions[-1].plant)
    assert min(floor.wait(3).values()) > 0.5
    assert floor.summary().faults == {"emergency_stop": 1} and floor.gap > 0.03


@pytest.mark.parametrize("moment", MOMENTS[1:2])
def test_cars_with_inertia_stop_within_their_margins_and_drive_on(moment):
    fleet = Fleet(plant="dynamic", vehicles=8)
    fleet.run(until=0)
    press(fleet, moment)
    fleet.drive(moment + 1.2)
    speeds = fleet.motion()[:, round(moment / SAMPLE_TIME) :, 3]
    assert speeds[:, 0].max() > 0.55 and speeds.sum(axis=1).max() * SAMPLE_TIME < 0.25
    fleet.order("resume")
    assert min(fleet.drive(3).values()) > 0.1
    assert faults(fleet) == ["emergency_stop"] and fleet.overlapping_plans() == []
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
    assert min(fleet.drive(5).values()) > 1 and faults(fleet) == ["emergency_stop"]
