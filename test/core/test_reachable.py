import itertools
import random

import numpy as np
import pytest
import shapely
from driving import Fleet, random_trims, scenario_of

from pdmpc_core.geometry.shapes import moved
from pdmpc_core.messages import FleetState, Plan, Sighting
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.coupling import encounter
from pdmpc_plant.observation.neighbourhood import nearby


def union(outlines):
    return shapely.union_all([shapely.convex_hull(shapely.multipoints(o)) for o in outlines])


@pytest.fixture(scope="module")
def moments():
    """The lab's scenario and the cars' states at some steps of dense traffic."""
    fleet = Fleet(seed=3)
    fleet.drive(6)
    return fleet.scenario, [state.vehicles for state in fleet.all(FleetState)[5::12]]


@pytest.mark.parametrize(
    "kind", ["single-speed", "triple-speed", "realistic", "rolling", "road", "differential"]
)
def test_the_sets_hold_every_plan_in_either_gear(kind):
    scenario, draw = scenario_of(vehicles=1, automaton={"kind": kind}), random.Random(1)
    automaton = scenario.automaton
    for _ in range(200):
        reverse = draw.random() < 0.2
        start = (
            0
            if reverse
            else draw.choice([i for i, t in enumerate(automaton.trims) if t.speed >= 0])
        )
        plan = Plan(1, 0, 0.0, 0.0, 0.0, random_trims(automaton, draw, start, reverse), 0, 0.0)
        hulls = scenario.reachable.hulls(start, reverse)
        for occupancy, reach in zip(automaton.occupancies(plan), hulls, strict=True):
            assert shapely.Polygon(reach).covers(shapely.Polygon(occupancy))


def test_the_sets_of_the_kind_road_hold_the_plans_that_go_furthest_in_any_direction():
    scenario, draw = scenario_of(vehicles=1, automaton={"kind": "road"}), random.Random(5)
    automaton = scenario.automaton
    speeds, steerings = np.array(automaton.trims).T
    for _ in range(100):
        trims, side = [draw.choice(np.flatnonzero(speeds >= 0))], draw.uniform(-3, 3)
        for left in reversed(range(automaton.profile.horizon)):
            options = [
                b for b in automaton.in_gear(trims[-1], False) if automaton.steps_to_rest[b] <= left
            ]
            trims.append(max(options, key=lambda b: speeds[b] + side * steerings[b]))
            side *= draw.random() < 0.7
        plan = Plan(1, 0, 0.0, 0.0, 0.0, tuple(trims), 0, 0.0)
        hulls = scenario.reachable.hulls(trims[0])
        for occupancy, reach in zip(automaton.occupancies(plan), hulls, strict=True):
            assert shapely.Polygon(reach).covers(shapely.Polygon(occupancy))


def test_clipping_keeps_the_current_plan_and_every_plan_that_stays_on_the_road(moments):
    scenario, steps = moments
    automaton, draw, checked = scenario.automaton, random.Random(2), 0
    for state in (state for states in steps for state in states):
        sets = [union(step).buffer(1e-9) for step in scenario.reachable_sets(state.plan)]
        walls = shapely.multilinestrings(scenario.walls(state.plan).outlines())
        shapely.prepare(walls)
        others = [random_trims(automaton, draw, state.plan.trims[0]) for _ in range(15)]
        for trims in (state.plan.trims, *others):
            plan = state.plan._replace(trims=trims)
            steps = zip(automaton.maneuvers(trims), automaton.poses(plan), sets, strict=False)
            for maneuver, pose, reach in steps:
                if walls.intersects(
                    shapely.Polygon(moved(automaton.body_polygons.outline(maneuver), pose))
                ):
                    break
                assert reach.covers(
                    shapely.Polygon(moved(automaton.occupancy_polygons.outline(maneuver), pose))
                )
                checked += 1
    assert checked > 2000


def test_any_overlap_at_any_step_couples(moments):
    scenario, steps = moments
    couplings = 0
    for states in steps:
        sets = np.array([[union(step) for step in scenario.reachable_sets(s.plan)] for s in states])
        agents = [Agent(scenario, state) for state in states]
        for a, b in itertools.permutations(range(len(states)), 2):
            meeting = encounter(scenario, agents[a], agents[b])
            overlap = shapely.intersects(sets[a], sets[b]).any()
            assert overlap == (meeting is not None and meeting.coupled)
            couplings += overlap
    assert couplings > 50


def wander(scenario, draw, plan, steps):
    """The plan after so many steps, with a new one drawn at each."""
    automaton = scenario.automaton
    for _ in range(steps):
        plan = automaton.advanced(plan._replace(trims=random_trims(automaton, draw, plan.trims[0])))
    return plan


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        *((kind, {}) for kind in ("single-speed", "rolling", "road", "differential")),
        ("single-speed", {"length": 0.4, "max_speed": 1.5}),
    ],
)
def test_vehicles_whose_sets_overlap_are_in_each_others_sight_however_old_the_poses(kind, keys):
    larger = [{"id": k, **keys} for k in range(2, 10)]
    fleet, draw = scenario_of(vehicles=9, fleet=larger, automaton={"kind": kind}), random.Random(3)
    sightings, sets = [], []
    for vehicle in range(300):
        scenario = fleet.of(vehicle)
        forwards = [i for i, trim in enumerate(scenario.automaton.trims) if trim.speed >= 0]
        pose, age = (draw.uniform(0, 9), draw.uniform(0, 9), draw.uniform(-3, 3)), draw.randrange(4)
        sightings.append(Sighting(vehicle, 10 - age, *pose, 0, True))
        plan = wander(scenario, draw, Plan(1, 0, *pose, (draw.choice(forwards),), 0, 0.0), age)
        hulls = scenario.reachable.hulls(plan.trims[0])
        sets.append(union(moved(hull, np.array(plan.pose)) for hull in hulls))
    near = nearby(fleet, sightings, 10)
    pairs = [(a, b) for a, b in shapely.STRtree(sets).query(sets, "intersects").T if a != b]
    assert len(pairs) > 500 and all(sightings[b] in near[a] for a, b in pairs)
    assert keys or max(map(len, near.values())) < 150


def test_the_discs_around_a_pose_hold_every_plan_that_can_follow_from_it():
    scenario, draw = scenario_of(vehicles=1), random.Random(4)
    automaton = scenario.automaton
    fastest = automaton.trims.index((automaton.top_speed, 0.0))
    for age in (0, 1, 5) * 20:
        plan = wander(scenario, draw, Plan(1, 0, 2.0, 3.0, 1.0, (fastest,), 0, 0.0), age)
        discs = scenario.reachable.around(2.0, 3.0, range(age, age + 7)).outlines()
        straight = plan.trims[:1] * 7 + (0,)
        for trims in (random_trims(automaton, draw, plan.trims[0]), straight):
            occupancies = automaton.occupancies(plan._replace(trims=trims))
            assert shapely.covers(shapely.polygons(discs), [union([o]) for o in occupancies]).all()
