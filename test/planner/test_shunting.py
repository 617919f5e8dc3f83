import math
import random

import numpy as np
import pytest
import shapely
from driving import scenario_of
from put_down import placed, random_poses, surface_of

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box
from pdmpc_core.road.route_book import RouteName
from pdmpc_planner.search.moves import moves
from pdmpc_planner.search.shunting import ShuntProblem, ShuntSearch

KINDS = ["single-speed", "triple-speed", "realistic", "rolling"]
TOLERANCE = 0.03, 0.025, 0.2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("horizon", [2, 7])
def test_each_move_is_a_plan_in_one_gear(kind, horizon):
    automaton = scenario_of(
        vehicles=1, automaton={"kind": kind}, planning={"horizon": horizon}
    ).automaton
    gears = set()
    for trims in moves(automaton):
        assert automaton.allows(trims + trims[-1:] * (horizon + 1 - len(trims)))
        [gear] = {np.sign(automaton.trims[trim].speed) for trim in trims[1:-1]}
        gears.add(gear)
    assert gears == {-1, 1}


def task(scenario, pose, goal, **changes):
    x, y, yaw = goal
    edge = scenario.roadways.around(*pose[:2], scenario.route(RouteName(0))).edge
    goals = np.array([[x, y, *[math.cos(yaw), math.sin(yaw)] * 2, 0.0]])
    nothing = Polygons()
    return ShuntProblem(
        pose, 0, edge, edge, nothing, nothing, nothing, goals, TOLERANCE, 2.0
    )._replace(**changes)


def driven(automaton, pose, found):
    """The bodies and the occupancies of all maneuvers, and the last pose."""
    bodies, occupancies = [], []
    for trims in found.moves:
        for maneuver in automaton.maneuvers(trims):
            bodies.append(placed(automaton.body_polygons.outline(maneuver), pose))
            occupancies.append(placed(automaton.occupancy_polygons.outline(maneuver), pose))
            pose = automaton.chain(pose, [maneuver])[1]
    return bodies, occupancies, pose


@pytest.mark.parametrize("kind", KINDS)
def test_the_moves_keep_to_the_road_avoid_what_is_fixed_and_end_at_the_goal(kind):
    scenario = scenario_of(vehicles=1, automaton={"kind": kind})
    automaton, search = scenario.automaton, ShuntSearch(scenario.automaton)
    road, goal = surface_of(scenario.road).buffer(0.002), (2.475, 2.6, math.pi / 2)
    parked = box((2.25, 2.0, 0.3), 0.22, 0.1)
    starts = [
        p
        for p in random_poses(scenario, 8, random.Random(1))[1::2]
        if math.dist(p[:2], (2.25, 2)) > 0.27
    ]
    assert starts
    for pose in starts:
        found = search.solve(task(scenario, pose, goal, fixed=Polygons([parked])), 25000)
        bodies, occupancies, (x, y, yaw) = driven(automaton, pose, found)
        assert shapely.contains(road, bodies).all()
        assert not shapely.intersects(shapely.Polygon(parked), occupancies).any()
        assert abs(x - goal[0]) <= 0.025 and abs(y - goal[1]) <= 0.03
        assert abs(math.remainder(yaw - goal[2], math.tau)) <= 0.2


def test_another_vehicle_is_pushed_only_if_there_is_no_way_round():
    scenario = scenario_of(vehicles=1)
    automaton, search = scenario.automaton, ShuntSearch(scenario.automaton)
    start, goal = (1.6, 3.895, 0.0), (2.9, 3.895, 0.0)
    for width, pushed in (0.1, False), (0.5, True):
        other = box((2.25, 3.895, 0.0), 0.22, width)
        found = search.solve(task(scenario, start, goal, movable=Polygons([other])), 5000)
        occupancies = driven(automaton, start, found)[1]
        assert shapely.intersects(shapely.Polygon(other), occupancies).any() == pushed


def test_without_a_goal_it_only_leaves_what_it_must_keep_clear():
    scenario = scenario_of(vehicles=1)
    start, claim = (2.0, 3.895, 0.0), box((2.9, 3.82, 0.0), 1.7, 0.3)
    changes = {"goals": np.zeros((0, 7)), "keep_clear": Polygons([claim])}
    found = ShuntSearch(scenario.automaton).solve(task(scenario, start, start, **changes), 5000)
    assert len(found.moves) == 1 and 1.8 < driven(scenario.automaton, start, found)[2][0] < 1.93
