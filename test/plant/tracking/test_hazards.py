"""Who is braked for a car that is adrift."""

import numpy as np
import pytest

from pdmpc_core.maps.lab import lab_road
from pdmpc_core.scenario.profile_choice import choose_profile
from pdmpc_core.settings import load_settings
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.hazards import brake_endangered
from pdmpc_plant.tracking.link import MILLISECOND, SAMPLE, SECOND

PROFILE = choose_profile(load_settings(None, {"plant": "dynamic"}), lab_road())
PERIOD = 100 * MILLISECOND


def cruising(vehicle, x, y=0.0, yaw=0.0):
    car, way = Car(vehicle, (x, y, yaw), PROFILE), 0.6 * np.arange(150) * SAMPLE / SECOND
    rows = [x + way * np.cos(yaw), y + way * np.sin(yaw), 0 * way + yaw, 0.6 * (way < way[-1])]
    car.follow(0, np.column_stack(rows), 0)
    return car


@pytest.mark.parametrize(("gap", "braked_at"), [(0.3, 0), (0.55, 4)])
def test_the_car_behind_is_braked_at_the_last_look_that_keeps_it_clear(gap, braked_at):
    first, second = cruising(1, gap), cruising(2, 0.0)
    first.brake(0, 3)
    looks = []
    for now in range(0, SECOND, PERIOD):
        brake_endangered([first, second], (), now, now + PERIOD)
        looks.append(second.adrift)
    assert looks.index(True) == braked_at
    room = first.course.samples[-1, 0] - second.course.samples[-1, 0] - PROFILE.length
    assert PROFILE.margin < room < PROFILE.margin + 0.07


@pytest.mark.parametrize("lost", [False, True])
def test_ground_that_a_car_will_have_left_is_free_unless_it_is_lost(lost):
    first, crossing = cruising(1, 0.08), cruising(2, 0.0, -0.45, np.pi / 2)
    first.brake(0, 3)
    if lost:
        first.lose("it is silent", 0, guarded=True)
    for now in range(0, SECOND, PERIOD):
        brake_endangered([first, crossing], (), now, now + PERIOD)
    assert crossing.adrift == lost


@pytest.mark.parametrize(("yaw", "braked"), [(0.0, False), (np.pi, True)])
def test_a_car_that_is_within_the_margin_of_another_plants_car_may_only_leave(yaw, braked):
    stranded, car = Car(1, (0.0, 0.0, 0.0), PROFILE), cruising(2, 0.235, yaw=yaw)
    brake_endangered([car], [(stranded.hazard(0), PROFILE)], 0, PERIOD)
    assert car.adrift == braked
