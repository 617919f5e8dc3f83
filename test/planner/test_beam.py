"""What the beam search returns on a straight road is held against shapely."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.road.route import walls_of
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.profile import ROAD_CAR
from pdmpc_planner.search.beam import MAX_STEPS, MISSED, BeamSearch
from pdmpc_planner.search.problem import Problem, ReferencePath, Target, Timetable

STEPS, MOMENTS = 12, (5, 10, 15, 20, 25)
ROAD = shapely.box(-10, -1.75, 200, 5.25)
COURSE = ReferencePath(
    stations=np.array([(x, 0.0, 1, 0, 1, 0) for x in range(200)]),
    figures=np.tile([0.0, 0, 14, 14], (200, 1)),
    spacing=1.0,
    here=0.0,
    limit=math.inf,
    steps=STEPS,
    rests_from=STEPS,
    play=0.7,
)


@pytest.fixture(scope="module")
def automaton():
    return Automaton(replace(ROAD_CAR, speed_step=1.0, horizon=STEPS))


@pytest.fixture(scope="module")
def search(automaton):
    return BeamSearch(automaton, 3.5)


@pytest.fixture
def problem(automaton):
    return Problem((0.0, 0.0, 0.0), automaton.trims.index((10.0, 0.0)), walls=walls_of(ROAD))


def plan_of(solution):
    return Plan(1, 0, 0.0, 0.0, 0.0, solution.trims, 0, 0.0)


def cars(places):
    """Polygons for [..., (x, y, yaw)]."""
    return shapely.polygons(moved(rectangle(4.5, 1.8), places))


def test_a_plan_ends_at_rest_on_the_road_and_clear_of_obstacles(automaton, search, problem):
    draw, lengths = np.random.default_rng(1), []
    for _ in range(60):
        boxes = moved(rectangle(4.5, 1.8), draw.uniform((15, -2, -3), (60, 6, 3), (3, 3)))
        solution = search.solve(problem._replace(obstacles=[Polygons(boxes)]), COURSE, 30)
        if solution.outcome != Outcome.FAILED:
            assert automaton.allows(solution.trims)
            occupancies = shapely.union_all(
                list(map(shapely.Polygon, automaton.occupancies(plan_of(solution))))
            )
            assert not occupancies.intersects(shapely.polygons(boxes)).any()
            motion = automaton.motion([plan_of(solution)], STEPS)[0]
            assert ROAD.covers(cars(motion[:, :3])).all()
            lengths.append(motion[-1, 0])
    assert len(lengths) > 40 and min(lengths) < 20 and max(lengths) > 45


def test_a_known_plan_is_the_answer_unless_a_cheaper_one_is_found(search, problem):
    known = search.solve(problem, COURSE._replace(limit=25.0), 18).trims
    answers = [search.solve(problem._replace(known=known), COURSE, width) for width in (0, 1, 18)]
    assert (answers[0].trims, answers[0].outcome) == (known, Outcome.KEPT)
    assert answers[0].cost >= answers[1].cost and answers[0].cost > answers[2].cost


def test_an_intention_meets_its_target_and_touches_no_traffic(automaton, search, problem):
    draw, met = np.random.default_rng(2), 0
    times = 0.02 * np.arange(25 * STEPS + 1)
    for _ in range(30):
        x, y, dx, dy = draw.uniform((10, -12, -3, 0), (50, -3, 3, 3), (4, 4)).T[..., None]
        yaw = np.broadcast_to(np.arctan2(dy, dx), (4, len(times)))
        x, y, dx, dy, *sizes = np.broadcast_arrays(
            x + dx * times, y + dy * times, dx, dy, 2.25, 0.9
        )
        table = np.stack([x, y, np.cos(yaw), np.sin(yaw), *sizes, dx, dy], axis=-1)
        vehicles = table[:, 5::5].reshape(4, STEPS, 5, 8).swapaxes(0, 1)
        area = shapely.box(35, -1, 45, 5)
        target = Target(range(250, 301, 5), walls_of(area), (4.0, 8.0), (0.0, 0.2))
        timetable = Timetable(MOMENTS, vehicles, targets=[target], due=True)
        course = COURSE._replace(rests_from=MAX_STEPS, play=math.inf, timetable=timetable)
        solution = search.solve(problem, course, 60)
        if solution.cost < MISSED:
            met += 1
            motion = automaton.motion([plan_of(solution)], len(solution.trims) - 1)[0]
            traffic = cars(np.stack([x, y, yaw], axis=-1)[:, : len(motion)])
            assert not shapely.intersects(cars(motion[:, :3]), traffic).any()
            due = motion[250::5]
            there = shapely.contains_xy(area, *due[:, :2].T)
            assert (there & (abs(due[:, 3] - 6) <= 2) & (abs(due[:, 2]) <= 0.2)).any()
    assert 10 < met < 30
