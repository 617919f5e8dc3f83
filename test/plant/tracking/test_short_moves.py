"""Rest-to-rest moves of the rolling automaton, driven by simulated cars."""

import numpy as np
import pytest

from pdmpc_core.geometry.shapes import deviation
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.lab_cars import commands_for
from pdmpc_plant.tracking.link import MILLISECOND, SAMPLE, SECOND

# Each step ends at (gear, notches of steering).
LEFT, RIGHT = ([(1, side), (1, 2 * side), (0, 2 * side)] for side in (1, -1))
BACK = [(-1, 0), (-1, 0), (-1, 0), (0, 0)]
MOVES = [
    [(-1, 0)] * 24 + [(0, 0)],
    [(1, 1), (0, 1), (1, 0), (0, 0), (1, -1), (0, -1), (1, 0), (0, 0)] * 3,
    [*LEFT, (0, 1), (0, 0), *BACK] * 3,
    [*RIGHT, (0, -1), (0, 0), *BACK, *LEFT, (0, 1), (0, 0), *BACK],
    [*RIGHT, (0, -1), (0, 0), *BACK] * 3,
    [(1, 0), (0, 0), (-1, 0), (0, 0)] * 5,
]


@pytest.fixture(scope="module")
def automaton():
    return build_scenario(load_settings(None, {"plant": "dynamic", "vehicles": 1})).automaton


def samples(automaton, steps):
    notches = [(np.sign(trim.speed), round(trim.steering / 0.13)) for trim in automaton.trims]
    slowest_first = sorted(range(len(notches)), key=lambda trim: abs(automaton.trims[trim].speed))
    trims = [next(trim for trim in slowest_first if notches[trim] == step) for step in steps]
    rows = np.zeros((1, 4))
    for x, y, yaw, speed in automaton.paths[automaton.maneuvers([0, *trims]), 1:].transpose(
        0, 2, 1
    ):
        places = complex(*rows[-1, :2]) + np.exp(1j * rows[-1, 2]) * (x + 1j * y)
        rows = np.vstack([rows, np.array([places.real, places.imag, rows[-1, 2] + yaw, speed]).T])
    return rows


def drive(automaton, moves, offset, period, seconds):
    """The planned and the true motion as [car, sample, (x, y, yaw, speed)]."""
    cars = [Car(vehicle, (0.0, 0.0, 0.0), automaton.profile) for vehicle in range(len(moves))]
    testbed = Testbed({car.vehicle: offset for car in cars}, 1, period * MILLISECOND)
    times, truth = np.arange(SAMPLE, seconds * SECOND, SAMPLE), []
    for car, steps in zip(cars, moves, strict=True):
        car.follow(SECOND, samples(automaton, steps), 0)
    planned = np.array([car.course.at(times) for car in cars])
    for now in times.tolist():
        testbed.advance()
        truth.append(testbed.states.T)
        if now % testbed.period == 0:
            for car, state in zip(cars, testbed.state_list(now).cars.values(), strict=True):
                car.measure(state, now, guarded=True)
                testbed.send(commands_for(car, now, SAMPLE, standby=False))
    assert not (any(car.adrift for car in cars) or testbed.braked or testbed.rejected)
    return planned, np.stack(truth, axis=1)


@pytest.mark.parametrize("period", [100, 400])
def test_hops_and_backing_up_stay_within_the_margin(automaton, period):
    profile = automaton.profile
    planned, truth = drive(automaton, MOVES, (0.0, 0.005, 0.03), period, 7)
    assert deviation(planned, truth, profile.length, profile.width).max() < profile.margin


@pytest.mark.parametrize("period", [100, 400])
def test_backing_up_does_not_undo_the_turn_before_it(automaton, period):
    move = [*LEFT, (0, 2), *[(-1, 0)] * 7, (0, 0)]
    planned, truth = drive(automaton, [move], (0.0, 0.0, 0.0), period, 4)
    assert truth[0, -1, 2] == pytest.approx(planned[0, -1, 2], abs=0.05) and planned[0, -1, 2] > 0.1


def test_a_car_that_rests_beside_its_plan_neither_shuffles_nor_swings(automaton):
    _, truth = drive(automaton, [[(0, 0)]], (0.0, 0.02, 0.03), 100, 6)
    assert np.ptp(truth[0, :, :3], axis=0) == pytest.approx([0, 0, 0], abs=0.003)
