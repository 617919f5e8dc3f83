import json
import random
from dataclasses import replace

import numpy as np
import pytest
import shapely
from driving import random_trims, scenario_of

from pdmpc_core.errors import InputError
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.profile import LAB_CAR, PASSENGER_CAR, ROAD_CAR, TURTLEBOT, Limits

ROAD = replace(ROAD_CAR, speed_step=1.0, horizon=10)
WITH_RESERVE = replace(ROAD, reserve=Limits(4, 8, 7), reserve_steering=0.9, max_speed=8.0)


def test_the_automaton_is_the_papers(reference_data):
    expected = json.loads((reference_data / "reference/automaton.json").read_text())
    automaton = Automaton(LAB_CAR)
    forwards = [trim for trim in automaton.trims if trim.speed >= 0]
    assert np.allclose(forwards, [(trim["speed"], trim["steering"]) for trim in expected["trims"]])
    maneuvers = {(m["from"] - 1, m["to"] - 1): m for m in expected["maneuvers"]}
    assert {pair for pair in automaton.transitions if max(pair) < 12} == set(maneuvers)
    for pair, maneuver in maneuvers.items():
        path = automaton.paths[automaton.maneuver[pair]]
        assert path[-1, :3] == pytest.approx(maneuver["end_pose"], abs=1e-6)
        assert path[5, :3] == pytest.approx(maneuver["mid_pose"], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "count", "resting"),
    [("single-speed", 12, 1), ("triple-speed", 34, 1), ("realistic", 71, 13)],
)
def test_each_kind_has_the_published_trims(kind, count, resting):
    automaton = scenario_of(vehicles=1, automaton={"kind": kind}).automaton
    assert sum(trim.speed >= 0 for trim in automaton.trims) == count
    assert sum(trim.speed == 0 for trim in automaton.trims) == resting
    assert all((b, a) in automaton.maneuver for a, b in automaton.transitions)


def finely_integrated(profile, first, last, count=400):
    shares, dt = (np.arange(count) + 0.5) / count, profile.step_time / count
    speed, steering = (first + np.outer(shares, np.subtract(last, first))).T
    slip = np.arctan(np.tan(steering) / 2)
    turn = dt * speed * np.tan(steering) * np.cos(slip) / profile.wheelbase
    if profile.spins:
        slip, turn = 0.0, dt * steering
    course = turn.cumsum() - turn / 2 + slip
    moves = np.column_stack([dt * speed * np.cos(course), dt * speed * np.sin(course), turn])
    return np.vstack([np.zeros(3), moves.cumsum(axis=0)])


@pytest.mark.parametrize(
    "profile",
    [LAB_CAR, PASSENGER_CAR, replace(LAB_CAR, step_time=0.04), ROAD, WITH_RESERVE, TURTLEBOT],
)
def test_a_maneuver_holds_the_swept_body_and_margin_between_the_samples_too(profile):
    automaton = Automaton(profile)
    for index in random.Random(1).sample(range(len(automaton.transitions)), 60):
        a, b = automaton.transitions[index]
        poses = finely_integrated(profile, automaton.trims[a], automaton.trims[b])
        corners = shapely.points(
            moved(rectangle(profile.length, profile.width), poses).reshape(-1, 2)
        )
        body = shapely.Polygon(automaton.body_polygons.outline(index))
        occupancy = shapely.Polygon(automaton.occupancy_polygons.outline(index))
        assert shapely.covers(body.buffer(1e-9), corners).all()
        assert shapely.covers(occupancy, corners).all()
        assert shapely.distance(occupancy.exterior, corners).min() >= profile.margin - 1e-9
        for pose in poses[0], poses[-1]:  # so that a vehicle may rest at either end
            assert occupancy.buffer(1e-6).covers(shapely.Polygon(moved(automaton.footprint, pose)))
        assert body.buffer(automaton.overhang * 1.002).covers(occupancy)


@pytest.mark.parametrize(
    "profile",
    [
        LAB_CAR,
        TURTLEBOT,
        PASSENGER_CAR,
        *(replace(LAB_CAR, step_time=seconds) for seconds in (0.04, 0.14)),
    ],
)
def test_a_slice_holds_the_body_and_margin_throughout_its_fifth_of_the_step(profile):
    automaton = Automaton(replace(profile, slices=True))
    for index in random.Random(1).sample(range(len(automaton.transitions)), 30):
        a, b = automaton.transitions[index]
        poses = finely_integrated(profile, automaton.trims[a], automaton.trims[b])
        shares = np.linspace(0, 5, len(poses))
        for k, outline in enumerate(automaton.occupancy_polygons.sliced(index)):
            corners = moved(automaton.footprint, poses[(k <= shares) & (shares <= k + 1)])
            assert (
                shapely.Polygon(outline)
                .buffer(1e-6)
                .covers(shapely.multipoints(corners.reshape(-1, 2)))
            )


@pytest.mark.parametrize("profile", [ROAD, WITH_RESERVE])
def test_no_maneuver_of_the_kind_road_exceeds_the_limits_on_acceleration(profile):
    paths = Automaton(profile).paths
    places = paths[paths[:, :, 3].min(axis=1) >= 0, :, :2] @ (1, 1j)
    velocity, change = places[:, 2:] - places[:, :-2], np.diff(places, 2) / 0.02**2
    local = change * np.exp(-1j * np.angle(velocity))
    peaks = local.real.max(), -local.real.min(), abs(local.imag).max()
    assert np.less(peaks, np.multiply(profile.utmost, 1.005)).all()
    assert peaks == pytest.approx(tuple(profile.utmost), rel=0.03)


def test_a_plan_one_step_later_reserves_the_same_ground():
    automaton, draw = Automaton(LAB_CAR), random.Random(2)
    for _ in range(50):
        plan = Plan(
            1, 0, 1.0, 2.0, draw.uniform(-3.2, 3.2), random_trims(automaton, draw, 6), 0, 0.0
        )
        later = automaton.advanced(plan)
        assert automaton.allows(later.trims)
        for old, new in zip(
            automaton.occupancies(plan)[1:], automaton.occupancies(later), strict=False
        ):
            assert np.allclose(old, new)
        assert automaton.motion([plan], 7)[0, ::10, :2] == pytest.approx(
            automaton.poses(plan)[:, :2]
        )


@pytest.mark.parametrize(
    "change", [{"speed_step": 0.5}, {"steering_step": 0.001}, {"steering_step": 1.0}]
)
def test_an_automaton_that_makes_no_sense_names_its_key(change):
    with pytest.raises(InputError, match=next(iter(change))):
        Automaton(replace(LAB_CAR, **change))
