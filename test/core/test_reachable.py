import random

import numpy as np
import pytest
import shapely
from driving import Fleet, random_trims, scenario_of

from pdmpc_core.geometry.shapes import moved
from pdmpc_core.messages import FleetState, Plan
from pdmpc_planner.agents import Agent
from pdmpc_planner.coupling import encounter
from pdmpc_plant.neighbourhood import Neighbourhood


def union(outlines):
    return shapely.union_all([shapely.convex_hull(shapely.multipoints(o)) for o in outlines])


@pytest.fixture(scope="module")
def moments():
    """The lab's scenario and the ledger at some steps of dense traffic."""
    fleet = Fleet(seed=3)
    fleet.drive(6)
    return fleet.scenario, [state.vehicles for state in fleet.all(FleetState)[5::12]]


@pytest.mark.parametrize("kind", ["single-speed", "triple-speed", "realistic", "rolling"])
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


def test_clipping_keeps_the_current_plan_and_every_plan_that_stays_on_the_road(moments):
    scenario, ledgers = moments
    automaton, draw, checked = scenario.automaton, random.Random(2), 0
    for state in (state for ledger in ledgers for state in ledger):
        sets = [union(step).buffer(1e-9) for step in scenario.reachable_sets(state.plan)]
        walls = shapely.multilinestrings(scenario.walls(state.plan).outlines())
        shapely.prepare(walls)
        others = [random_trims(automaton, draw, state.plan.trims[0]) for _ in range(15)]
        for trims in (state.plan.trims, *others):
            plan = state.plan._replace(trims=trims)
            steps = zip(automaton.maneuvers(trims), automaton.poses(plan), sets, strict=False)
            for maneuver, pose, reach in steps:
                if walls.intersects(
                    shapely.Polygon(moved(automaton.body_outlines[maneuver], pose))
                ):
                    break
                assert reach.covers(
                    shapely.Polygon(moved(automaton.occupancy_outlines[maneuver], pose))
                )
                checked += 1
    assert checked > 2000


def test_any_overlap_at_any_step_couples_and_both_hear_of_each_other(moments):
    scenario, ledgers = moments
    couplings = 0
    for ledger in ledgers:
        sets = np.array([[union(step) for step in scenario.reachable_sets(s.plan)] for s in ledger])
        agents = [Agent(scenario, state) for state in ledger]
        for a, near in enumerate(Neighbourhood(scenario).neighbours(ledger)):
            for b in set(range(len(ledger))) - {a}:
                meeting = encounter(scenario, agents[a], agents[b])
                overlap = shapely.intersects(sets[a], sets[b]).any()
                assert overlap == (meeting is not None and meeting.coupled)
                assert ledger[b] in near or not overlap
                couplings += overlap
    assert couplings > 50
