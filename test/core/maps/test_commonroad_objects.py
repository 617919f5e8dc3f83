import json

import numpy as np
import pytest
import shapely
from benchmark_files import (
    circle,
    first,
    goal,
    loaded,
    obstacle,
    occupancies,
    problem,
    rectangle,
    state,
    tag,
    trajectory,
)

from pdmpc_core.errors import InputError
from pdmpc_core.maps import road_from_json, road_to_json

CAR = obstacle(7, rectangle(), first((20, 0)), trajectory(state((21, 0), 1)))
SET = obstacle(8, rectangle(), first((40, 0)), occupancies(((1, 5), circle(2, (42, 0)))))
PROBLEM = problem(goal(circle(3, (80, 0)), (10, 20), velocity=(1, 2), orientation=(0, 1)))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "map.xml"


def union(outlines):
    return shapely.union_all([shapely.Polygon(outline) for outline in outlines])


def test_polygons_lie_around_a_round_obstacle_and_within_a_round_goal(path):
    road = loaded(path, SET, PROBLEM)
    assert union(road.occupancies[1].outlines).covers(shapely.Point(42, 0).buffer(1.999))
    assert shapely.Point(80, 0).buffer(3.01).covers(union(road.problems[0].goals[0].areas))


def test_a_recorded_rectangle_holds_every_uncertain_state(path):
    vague = state(rectangle(1, 0.5, (21, 0)), 1, orientation=(-0.1, 0.1))
    (car,) = loaded(path, obstacle(7, rectangle(), first((20, 0)), trajectory(vague))).traffic
    c, s = np.cos(0.1), np.sin(0.1)
    assert (car.length, car.width) == pytest.approx((1 + 4 * c + 2 * s, 0.5 + 2 * c + 4 * s))


def test_the_initial_state_overrules_the_trajectory(path):
    states = (state((30 + step, 0), step) for step in range(4))
    (car,) = loaded(path, obstacle(7, rectangle(), first((20, 0), 1), trajectory(*states))).traffic
    np.testing.assert_allclose(car.states[:, :2], [(0.1, 20), (0.2, 32), (0.3, 33)])


def test_the_offset_of_a_shape_turns_with_its_obstacle(path):
    parked = obstacle(7, rectangle(at=(5, 0)), first((20, 0), orientation=np.pi / 2), kind="static")
    assert union(loaded(path, parked).obstacles).bounds == pytest.approx((19, 3, 21, 7))


def test_every_kind_of_obstacle_is_there_for_the_planner(path):
    road = loaded(
        path,
        obstacle(1001, rectangle(at=(50, 9)), kind="environment"),
        obstacle(1002, "", occupancies((3, rectangle(at=(60, 0)))), kind="phantom"),
        obstacle(1003, rectangle(), first((70, 0), 5)),
        obstacle(1004, rectangle()),
    )
    assert union(road.obstacles).bounds == (48, 8, 52, 10)
    found = [(own.id, *own.times, union(own.outlines).centroid.x) for own in road.occupancies]
    np.testing.assert_allclose(found, [(1002, 0.3, 0.3, 60), (1003, 0.5, 0.5, 70)])
    assert road.warnings == (
        "obstacle 1003 has no trajectory and is there for one time step",
        "obstacle 1004 has no trajectory and is left out",
    )


@pytest.mark.parametrize("step", [None, 0, "soon"])
def test_only_trajectories_need_a_time_step(path, step):
    road = loaded(path, SET, PROBLEM, step=step)
    assert road.warnings == ("timeStepSize is missing or wrong; 0.1 s is assumed",)
    assert (road.time_step, road.problems[0].goals[0].times) == (0.1, (1, 2))
    with pytest.raises(InputError, match="timeStepSize"):
        loaded(path, CAR, step=step)


def test_a_time_step_too_short_to_judge_by_is_not_taken(path):
    assert loaded(path, PROBLEM, step=1e-9).time_step == 0.1


def test_a_point_among_the_goals_leaves_the_others(path):
    place = goal(tag("point", "<x>50</x><y>0</y>"))
    (own,) = loaded(path, problem(place, goal(time=(3, 4)))).problems
    assert (own.goal_point, len(own.goals)) == ((50, 0), 1)


def test_scaling_keeps_times_and_angles(path):
    road = loaded(path, CAR, SET, PROBLEM, map_scale=2)
    (own,), (wanted,) = road.problems, road.problems[0].goals
    assert (own.speed, wanted.speeds, wanted.times, wanted.headings) == (20, (2, 4), (1, 2), (0, 1))
    assert union(wanted.areas).bounds == pytest.approx((154, -6, 166, 6))
    assert (wanted.shapes[0].points.tolist(), wanted.shapes[0].radius) == ([[160, 0]], 6)
    assert union(road.occupancies[0].outlines).bounds == (76, -2, 84, 2)
    car = road.benchmark.footprints[0]
    assert (car.places[1].tolist(), car.shapes[0].points.max()) == ([0.1, 0.1, 42, 0, 0], 4)


def test_goals_and_footprints_survive_being_stored(path):
    text = road_to_json(loaded(path, CAR, SET, PROBLEM))
    stored = road_from_json(text)
    assert (road_to_json(stored), json.loads(text)["version"]) == (text, 3)
    assert stored.problems[0].goals[0].shapes[0].points.shape == (1, 2)
    assert [own.places.shape for own in stored.benchmark.footprints] == [(2, 5), (1, 5), (1, 5)]


def test_a_stored_road_of_version_1_is_read():
    lane = {"id": 1, "left": [[0, 1], [9, 1]], "right": [[0, 0], [9, 0]]}
    trip = {"id": 3, "start": [1, 0, 0], "goal_lanelets": [1], "goal_point": None}
    content = {"name": "old", "lanelets": [lane], "obstacles": [], "traffic": []}
    road = road_from_json(json.dumps(content | {"problems": [trip], "version": 1}))
    assert (road.problems[0].goal_lanelets, road.occupancies, road.benchmark) == ((1,), (), None)
