"""The verdicts on planning problems and occupancy sets, for motions that are made up."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
import recordings
from benchmark_files import (
    circle,
    first,
    goal,
    loaded,
    obstacle,
    occupancies,
    polygon,
    problem,
    rectangle,
    state,
    tag,
    trajectory,
)
from map_files import straight

from pdmpc.evaluation.facts import Facts
from pdmpc.evaluation.motion import MotionCsv
from pdmpc.evaluation.statistics import RunStatistics
from pdmpc_core.messages import Obstacle

AREA = rectangle(10, 3, (35.5, 0))  # which `cruise` is in from 2.05 to 3.05 s
PLAIN = problem(goal(AREA))
SIDEWALK = straight(2, 30.5, 60, tag("laneletType", "sidewalk"))
TRUCK = (
    "<truckShape><truckDims><length>6</length><width>2</width><wheelbase>4</wheelbase>"
    "<distFromRearToRearAxle>1</distFromRearToRearAxle><cabinLength>2</cabinLength>"
    "<distFromRearAxleToHitch>0.5</distFromRearAxleToHitch></truckDims>"
    "<originXShift>-2</originXShift></truckShape>"
)
SEMI_TRAILER = (
    f"<semiTrailerTruckShape>{TRUCK}<trailerDims><length>12</length><width>2</width>"
    "<wheelbase>8</wheelbase><distFromFrontToHitch>1</distFromFrontToHitch></trailerDims>"
    "</semiTrailerTruckShape>"
)


def cruise(x=10, y=0, yaw=0, speed=10):
    return lambda t: (x + 10 * t, y, yaw, speed)


def judged(road, cars=None, seconds=4, csv=None, lost=(), passed_over=(), **fields):
    """Each car is a function of time. Vehicle 1 drives problem 100, and vehicle 2 problem 101."""
    cars = cars or {1: cruise()}
    drivers = [(99 + v, v) for v in cars if 99 + v not in dict(passed_over)]
    facts = Facts(4.5, 1.8, 0.2, 14, list(cars), [], [], drivers, list(passed_over))
    statistics = RunStatistics(facts, road)
    for step in sorted(set(range(round(5 * seconds) + 1)).difference(lost)):
        times = 0.02 * np.arange(max(10 * step - 9, 0), 10 * step + 1)
        samples = {vehicle: [car(t) for t in times] for vehicle, car in cars.items()}
        motion = statistics.add_state(recordings.state(step, samples, **fields))
        if csv:
            csv.write(motion)
    return statistics.summary()


def standing(shape, place, kind="static", **more):
    return obstacle(7, shape, first(place, **more), kind=kind)


def passing(shape, place, **more):
    """It is far away but for the time step at which `cruise` is at x = 20."""
    away = [state((150, 50), step, **more) for step in range(1, 10)]
    return obstacle(7, shape, first((150, 50)), trajectory(*away, state(place, 10, **more)))


def predicted(*entries):
    return obstacle(7, rectangle(), first((150, 50)), occupancies(*entries))


def jerk(t):
    return 10 + 10 * t, 0, 0, 10 - 12 * np.clip(t - 1, 0, 0.02)


def swerve(t):
    return 10 + 10 * t, 0, 1.2 * np.clip(t - 1, 0, 0.1), 10


ON_LANE, BESIDE = rectangle(at=(20, 0)), rectangle(at=(20, 9))
NOTCHED = polygon((0, 5), (-30, -5), (-30, 9), (60, 9), (60, -5))
TOUCH = "contact with obstacle 7 at 1 s"

# What the map holds, the car, and the time of solving or a part of the reason
CASES = {
    "plain": ([PLAIN], None, 2.1),
    "waits for the window": ([problem(goal(AREA, (25, 28)))], None, 2.5),
    "last step of the window": ([problem(goal(AREA, (0, 21)))], None, 2.1),
    "late": ([problem(goal(AREA, (0, 20)))], None, "at 2.1 s, but too late (due at 0 to 2 s)"),
    "early": ([problem(goal(AREA, (31, 35)))], None, "at 3 s, but too early"),
    "fast": ([problem(goal(AREA, (0, 30), velocity=(0, 9.9)))], None, "too fast (10.00 m/s"),
    "slow": ([problem(goal(AREA, (0, 30), velocity=(11, 12)))], None, "too slow"),
    "speed on the limit": ([problem(goal(AREA, velocity=(0, 10)))], None, 2.1),
    "askew": ([problem(goal(AREA, orientation=(0.1, 0.2)))], None, "askew (0.000 rad"),
    "headings wrap": ([problem(goal(AREA, orientation=(3, 3.3)))], cruise(yaw=-3.1), 2.1),
    "second goal": ([problem(goal(AREA, (0, 5)), goal(rectangle(at=(45.5, 0))))], None, 3.4),
    "time alone": ([problem(goal(time=(7, 9)))], None, 0.7),
    "shape group": ([problem(goal(circle(1, (30, 9)) + AREA))], None, 2.1),
    "rim of a circle": ([problem(goal(circle(5, (30, 0.99 * 5))))], None, 2.0),
    "past a circle": ([problem(goal(circle(5, (30, 5.05))))], None, "than 0.05 m, at 2 s"),
    "lanelet": ([problem(goal('<lanelet ref="1"/>', (3, 9)))], None, 0.3),
    "lanelet that is no road": ([SIDEWALK, problem(goal('<lanelet ref="2"/>'))], None, 2.1),
    "run too short": ([problem(goal(AREA, (50, 60)))], None, "run ended at 4 s, before the goal"),
    "start nearly": ([PLAIN], cruise(y=0.09, speed=10.09), 2.1),
    "start aside": ([PLAIN], cruise(y=0.11), "start differs by 0.11 m and 0.00 m/s"),
    "start slow": ([PLAIN], cruise(speed=9.89), "start differs by 0.00 m and 0.11 m/s"),
    "later start": ([problem(goal(AREA), start=(15, 0), time=5)], None, 2.1),
    "later start missed": ([problem(goal(AREA), time=5)], None, "start at 0.5 s differs by 5.00"),
    "braking": ([PLAIN], jerk, "acceleration of 12.0 m/s² at 1.02 s"),
    "swerving": ([PLAIN], swerve, "acceleration of 12.0 m/s²"),
    "braking afterwards": ([problem(goal(time=(10, 20)))], jerk, 1.0),
    "parked car": ([standing(rectangle(), (24, 0)), PLAIN], None, TOUCH),
    "start in contact": ([standing(rectangle(), (10, 0)), PLAIN], None, "0 s, in the start that"),
    "contact afterwards": ([standing(rectangle(), (35.3, 0)), PLAIN], None, 2.1),
    "contact in the goal": ([standing(rectangle(), (35.2, 0)), PLAIN], None, "7 at 2.1 s"),
    "building": ([obstacle(7, rectangle(at=(24, 0)), kind="environment"), PLAIN], None, TOUCH),
    "notch": ([standing(NOTCHED, (10, 0)), PLAIN], None, 2.1),
    "pedestrian": ([passing(circle(1), (20, 1.89)), PLAIN], None, TOUCH),
    "pedestrian at the corner": ([passing(circle(1), (22.96, 1.61)), PLAIN], None, 2.1),
    "shifted origin": (
        [passing(rectangle(more=tag("originXShift", 1.5)), (25.5, 0)), PLAIN],
        None,
        TOUCH,
    ),
    "truck": ([passing(TRUCK, (13, 0)), PLAIN], None, TOUCH),
    "trailer": ([passing(SEMI_TRAILER, (20, 11), hitchAngle=1.57), PLAIN], None, TOUCH),
    "trailer clear": ([passing(SEMI_TRAILER, (20, 12), hitchAngle=1.57), PLAIN], None, 2.1),
    "certain": ([passing(rectangle(), (20, 2.3)), PLAIN], None, 2.1),
    "uncertain place": ([passing(rectangle(), circle(0.5, (20, 2.3))), PLAIN], None, TOUCH),
    "uncertain heading": (
        [passing(rectangle(), (20, 2.3), orientation=(-0.3, 0.3)), PLAIN],
        None,
        TOUCH,
    ),
    "no future": ([standing(rectangle(), (20, 0), "dynamic", time=10), PLAIN], None, TOUCH),
    "gone by then": ([standing(rectangle(), (20, 0), "dynamic"), PLAIN], None, 2.1),
    "set": ([predicted(((10, 12), ON_LANE)), PLAIN], None, TOUCH),
    "set over": ([predicted(((1, 5), ON_LANE)), PLAIN], None, 2.1),
    "set of two parts": ([predicted((10, BESIDE + circle(1, (20, 1.8)))), PLAIN], None, TOUCH),
    "step before interval": ([predicted(((1, 6), ON_LANE), (6, BESIDE)), PLAIN], None, 2.1),
    "phantom": ([obstacle(7, "", occupancies((10, ON_LANE)), kind="phantom"), PLAIN], None, TOUCH),
}


@pytest.mark.parametrize("name", CASES)
def test_verdict(tmp_path, name):
    elements, car, expected = CASES[name]
    summary = judged(loaded(tmp_path / "map.xml", *elements), {1: car or cruise()})
    (result,) = summary.problems
    if isinstance(expected, str):
        assert (summary.solved, result.solved, result.time) == (0, False, None)
        assert expected in result.why and result.why in str(summary)
    else:
        assert (summary.solved, result.time, result.why) == (1, expected, None)


@pytest.mark.filterwarnings("ignore")
def test_commonroad_io_gives_the_same_verdicts(tmp_path):
    pytest.importorskip("commonroad")
    other = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "problems.py")
    for name, (elements, car, expected) in CASES.items():
        csv = MotionCsv(tmp_path / "motion.csv")
        judged(loaded(tmp_path / "map.xml", *elements), {1: car or cruise()}, csv=csv)
        csv.close()
        scenario, problems = other["CommonRoadFileReader"](tmp_path / "map.xml").open()
        task, tracks = problems.planning_problem_dict[100], other["read_tracks"](csv.path)
        verdict = other["judge"](scenario, task, tracks, 1, (4.5, 1.8))
        time = round(verdict.step * scenario.dt, 6) if verdict.solved else None
        assert time == (None if isinstance(expected, str) else expected), name


def test_time_steps_between_the_samples(tmp_path):
    narrow = goal(rectangle(0.02, 3, (10 + 10 * 31 / 30, 0)))
    (result,) = judged(loaded(tmp_path / "map.xml", problem(narrow), step=1 / 30)).problems
    assert result.time == pytest.approx(31 / 30)


def test_more_than_half_a_turn_of_headings(tmp_path):
    road = loaded(tmp_path / "map.xml", problem(goal(AREA, orientation=(-2, 2))))
    assert [judged(road, {1: cruise(yaw=yaw)}).solved for yaw in (1.9, 2.1)] == [1, 0]


def test_a_contact_within_the_fleet_fails_both(tmp_path):
    road = loaded(tmp_path / "map.xml", PLAIN, problem(goal(AREA), number=101, start=(20, 0)))
    summary = judged(road, {1: cruise(), 2: lambda t: (20 + 4 * t, 0, 0, 10)}, seconds=3)
    assert [result.why for result in summary.problems] == [
        "contact with vehicle 2 at 1 s",
        "contact with vehicle 1 at 1 s",
    ]


def test_every_problem_is_listed(tmp_path):
    place = problem(goal("<point><x>50</x><y>0</y></point>"), number=102)
    more = problem(goal(AREA), number=101), place, problem(number=103)
    summary = judged(loaded(tmp_path / "map.xml", PLAIN, *more), passed_over=[(101, "no room")])
    assert [tuple(result.values()) for result in summary.as_dict()["problems"]] == [
        (100, 1, True, 2.1, None, []),
        (101, None, False, None, "passed over: no room", []),
        (102, None, False, None, "its goal is a point, and CommonRoad's rules need an area", []),
        (103, None, False, None, "it has no goal state", []),
    ]


def test_motion_that_is_missing_solves_nothing(tmp_path):
    road = loaded(tmp_path / "map.xml", PLAIN)
    assert judged(road, lost=[5]).problems[0].why == "its motion from 0.8 to 1.02 s is missing"
    assert not judged(road, lost=[0]).solved
    assert not judged(road, {1: lambda t: (10 + 10 * t, math.nan if t == 1 else 0, 0, 10)}).solved
    assert judged(road, lost=[15]).solved


def test_traffic_that_the_settings_leave_out_still_counts(tmp_path):
    road = loaded(tmp_path / "map.xml", predicted((10, ON_LANE)), PLAIN, recorded_traffic=False)
    summary = judged(road)
    assert (summary.contacts, summary.problems[0].why) == (0, TOUCH)


@pytest.mark.parametrize(
    ("entries", "step", "contacts"),
    [
        ([((0, 40), ON_LANE)], 0.1, 1),
        ([((0, 4), rectangle(1, 1, (25, 0)))], 1, 1),  # between two time steps
        ([(31, ON_LANE)], 1 / 30, 1),  # between two samples
        ([(10, ON_LANE), (11, BESIDE), (12, ON_LANE)], 0.1, 2),
        ([((0, 40), BESIDE + rectangle(at=(20, -9)))], 0.1, 0),
        ([(k, rectangle(at=(14.5 + k, 0))) for k in range(1, 40)], 0.1, 0),  # just ahead
    ],
)
def test_contacts_go_by_the_true_occupancy(tmp_path, entries, step, contacts):
    road = loaded(tmp_path / "map.xml", predicted(*entries), step=step)
    box = Obstacle(-7, 20, 0, 0, 0, 4, 20)
    assert judged(road, obstacles=(box,)).contacts == contacts
