"""Planning problems are driven to their end, and checked in the CSV as well as in the summary."""

import gc
import math

import numpy as np
import pytest
import referee
from benchmark_files import (
    benchmark,
    first,
    goal,
    obstacle,
    occupancies,
    problem,
    rectangle,
    state,
    trajectory,
)
from map_files import curve, lanelet, straight
from rule_maps import light, refs, sign, stop_line

from pdmpc import simulate
from pdmpc_core.errors import InputError
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.method.road import problem as road

CAR = rectangle(4.5, 1.8)
AFTER_1 = '<predecessor ref="1"/>'


def area(x, y=0, **more):
    return goal(rectangle(10, 3.5, (x, y)), **more)


def parked(x):
    return obstacle(7, CAR, first((x, 0)), kind="static")


def recorded(x, speed):
    later = (state((x + speed * k / 10, 0), k, velocity=speed) for k in range(1, 151))
    return obstacle(7, CAR, first((x, 0), velocity=speed), trajectory(*later))


def bend(radius, width):
    """Lanelet 2 turns left from the end of lanelet 1, and 3 runs north from there."""
    corner, north = 200 + radius * (1 + 1j), math.pi / 2
    return (
        lanelet(2, *curve((200, 0), (corner, north), width), AFTER_1),
        lanelet(3, *curve((corner, north), (corner + 90j, north), width), '<predecessor ref="2"/>'),
    )


@pytest.fixture
def drive(tmp_path):
    """Returns the summary, and the rows of time, x, y, yaw and speed."""

    def drive(*elements, routes="problems", duration=20, **settings):
        path, csv = benchmark(tmp_path / "map.xml", *elements), tmp_path / "run.csv"
        summary = simulate(map=path, routes=routes, duration=duration, csv=csv, **settings)
        assert "plan_rejected" not in summary.faults
        return summary, np.array([(t, *at[1]) for t, at in referee.read_motion(csv).items()])

    return drive


def test_it_starts_in_motion_and_keeps_ahead_of_traffic_from_behind(drive):
    summary, track = drive(recorded(20, 6), problem(area(100), start=(27, 0), velocity=6))
    assert track[0, 1:] == pytest.approx((27, 0, 0, 6))
    assert (track[:, 1] - (20 + 6 * track[:, 0])).min() > 4.5
    assert (summary.solved, summary.contacts) == (1, 0)


@pytest.mark.parametrize("predictions", [True, False])
def test_only_a_prediction_tells_it_to_flee(drive, predictions):
    task = problem(area(100, time=(0, 60)), start=(40, 0), velocity=10)
    summary, _ = drive(recorded(15, 19), task, planning={"predictions": predictions})
    assert (summary.solved, summary.contacts) == (predictions, not predictions)


@pytest.mark.parametrize(("velocity", "window"), [(10, (80, 85)), (0, (50, 55))])
def test_it_is_in_the_goal_when_that_is_due(drive, velocity, window):
    """With no time to keep, it is there after 3 s and after 6 s."""
    summary, track = drive(problem(area(50, time=window), velocity=velocity))
    inside = track[abs(track[:, 1] - 50) <= 5, 0]
    assert inside.min() <= window[1] / 10 and inside.max() >= window[0] / 10 and summary.solved


def test_it_has_the_speed_that_the_goal_asks_for(drive):
    summary, track = drive(problem(area(110, time=(0, 200), velocity=(2, 3))))
    assert ((abs(track[:, 1] - 110) <= 5) & (abs(track[:, 4] - 2.5) <= 0.5)).any()
    assert summary.solved


def test_any_goal_will_do_even_one_that_is_mostly_off_the_road(drive):
    too_soon, aside = area(60, time=(0, 25)), goal(rectangle(10, 20, (45, 10.4)))
    summary, track = drive(problem(too_soon, aside))
    assert ((abs(track[:, 1] - 45) <= 5) & (track[:, 2] >= 0.4)).any()
    assert (summary.solved, summary.off_road) == (1, 0)


def test_it_arrives_on_entering_a_goal_lanelet(drive):
    task = problem(goal('<lanelet ref="2"/>', time=(0, 200)), start=(180, 0), velocity=0)
    summary, track = drive(straight(2, 200, 770, AFTER_1), task)
    assert (summary.solved, summary.arrived) == (1, 1) and 200 <= track[-1, 1] < 215


def test_an_obstacle_beyond_the_goal_does_not_close_its_lanelet(drive):
    summary, _ = drive(parked(190), problem(area(70, time=(0, 600)), velocity=0))
    assert (summary.solved, summary.arrived) == (1, 1)


@pytest.mark.parametrize("routes", ["problems", "auto"])
def test_it_may_start_on_the_first_point_of_a_lanelet(drive, routes):
    task = problem(area(50, time=(0, 300)), start=(0, 0), velocity=0)
    summary, track = drive(task, routes=routes, vehicles=1)
    assert track[0, 1:3] == pytest.approx((0, 0)) and summary.solved


def test_a_bend_that_is_too_tight_is_named(drive):
    elements = *bend(3.5, 3), problem(area(203.5, 30), start=(170, 0), velocity=0)
    with pytest.raises(InputError, match=r"problem 100.*lanelet 2 has a bend .* too tight"):
        drive(*elements)
    with pytest.warns(UserWarning, match="planning problem 100 is passed over"):
        summary, _ = drive(*elements, routes="auto", vehicles=1, duration=1)
    assert "lanelet 2 has a bend" in summary.problems[0].why


@pytest.mark.parametrize("predictions", [True, False])
def test_it_stops_before_an_occupancy_set(drive, predictions):
    standing = obstacle(
        7, CAR, first((50, 0)), occupancies(((1, 300), rectangle(4.5, 1.8, (50, 0))))
    )
    task = problem(area(80, time=(0, 120)), velocity=0)
    summary, track = drive(
        standing, task, duration=14, planning={"predictions": predictions, "budget": 480}
    )
    assert 20 < track[:, 1].max() < 45.5 and (summary.contacts, summary.solved) == (0, 0)
    assert "goal" in summary.problems[0].why


def test_it_slows_down_for_a_bend(drive, tmp_path):
    task = problem(area(212, 80, time=(0, 600)), start=(90, 0), velocity=0)
    limits = {"automaton": {"max_speed": 14}, "planning": {"horizon": 12}}
    summary, _ = drive(*bend(12, 4.5), task, duration=40, **limits)
    top, *accelerations = referee.extremes(tmp_path / "run.csv")
    assert top > 13 and np.less(accelerations, (2.02, 4.02, 3.02)).all() and summary.solved


@pytest.mark.parametrize("name", ["USA_US101-3_3_T-1", "ZAM_Over-1_1", "ZAM_Tjunction-1_42_T-1"])
def test_a_public_problem_is_solved(reference_data, name):
    summary = simulate(map=reference_data / f"maps/problems/{name}.xml", routes="problems")
    assert (summary.solved, summary.contacts, summary.off_road) == (1, 0, 0)


def test_a_finished_run_leaves_no_automaton_in_memory(drive, own_tables):
    def automata():
        gc.collect()
        return {id(found) for found in gc.get_objects() if type(found) is Automaton}

    before = automata()
    drive(problem(area(60), velocity=6), duration=1)
    simulate(vehicles=2, duration=1)
    assert automata() <= before


@pytest.mark.parametrize(
    ("rule", "steps", "broken"),
    [("light", 160, ""), ("light", 70, "red"), ("sign", 190, ""), ("sign", 70, "stop sign")],
)
def test_a_problem_keeps_to_a_rule_unless_it_can_only_be_solved_against_it(
    drive, rule, steps, broken
):
    """The line is 40 m ahead and the goal 30 m beyond it. The light is red for 9 s."""
    element = light(9, (("red", 90), ("green", 300))) if rule == "light" else sign(9, "206")
    named = refs(f"traffic{rule.title()}Ref", 9)
    lanes = (
        straight(2, 200, 230, AFTER_1 + stop_line(230, named) + named),
        straight(3, 230, 400, refs("predecessor", 2)),
    )
    summary, _ = drive(*lanes, element, problem(area(260, time=(0, steps)), start=(190, 0)))
    (result,) = summary.problems
    assert result.solved and len(result.violations) == summary.violations == bool(broken)
    assert broken in "".join(result.violations)


def test_an_intention_that_fails_at_the_usual_speed_is_searched_at_another(drive, monkeypatch):
    """The beam is too narrow to hold a second choice, as even a wide one is in a busy scene."""

    def contacts():
        across = (state((46, k / 2 - 16), k, orientation=math.pi / 2) for k in range(1, 80))
        van = obstacle(
            7, rectangle(4.5, 2.5), first((46, -16), orientation=math.pi / 2), trajectory(*across)
        )
        return drive(van, problem(area(100, time=(0, 200))), duration=5)[0].contacts

    monkeypatch.setattr(road, "INTENTION_WIDTHS", (1, 1, 1))
    assert not contacts()
    monkeypatch.setattr(road, "PACES", ())
    assert contacts()
