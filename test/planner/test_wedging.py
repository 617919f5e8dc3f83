"""The rules that keep vehicles from locking each other, and whom a stuck one names."""

import math

import pytest
import shapely
from driving import EASTWARDS, NORTHWARDS, Fleet, scenario_of

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import FleetState, Task, VehicleState
from pdmpc_planner.agents import Agent, Reservation, Situation
from pdmpc_planner.constraints import Neighbour, reservations
from pdmpc_planner.coupling import NO_GAP, encounter
from pdmpc_planner.driving.blockers import find_blockers
from pdmpc_planner.driving.goals import goals_of, out_of_the_way
from pdmpc_planner.driving.guidance import Guidance, guide
from pdmpc_planner.driving.rerouting import Navigation
from pdmpc_planner.tools import searches_for

FLEET = [{"id": 1, "route": EASTWARDS}, {"id": 2, "route": NORTHWARDS}]


@pytest.fixture(scope="module")
def scenario():
    return scenario_of(fleet=FLEET)


def at_the_crossing(scenario, x, y, waited=1.6):
    """Vehicle 1 stands at x and is to go east along y = 1.775. Vehicle 2 stands at y."""
    agents = []
    for vehicle, pose in (1, (x, 1.775, 0.0)), (2, (2.475, y, math.pi / 2)):
        mission = scenario.missions[vehicle]
        station, _ = scenario.route(mission).project(pose)
        plan = scenario.resting_plan(vehicle, 9, pose, mission, station)
        agents.append(Agent(scenario, VehicleState(plan, waited=waited)))
    own, other = agents
    return Situation(
        own, Task(own.plan.route), [(encounter(scenario, own, other), other)], (), [other]
    )


def test_a_place_close_beside_the_way_counts_as_on_it_but_after_any_that_is(scenario):
    on, beside, off = (
        at_the_crossing(scenario, 0.9, y).neighbours[0][0].own_gap for y in (1.63, 1.59, 1.55)
    )
    assert off == NO_GAP and 1.3 < on < beside


def test_the_papers_rules_know_of_no_near_miss():
    paper = scenario_of(fleet=FLEET, rules="paper")
    assert at_the_crossing(paper, 0.9, 1.59).neighbours[0][0].own_gap == NO_GAP


def test_a_vehicle_keeps_off_the_way_of_one_that_it_waits_for_even_if_it_goes_first(scenario):
    ahead_of_it = scenario.footprint((2.475, 2.3, 0.0))
    for y, waits in (1.63, True), (1.55, False):
        situation = at_the_crossing(scenario, 1.9, y)
        guidance = guide(scenario, situation, situation.own.way.here + 20, (), ())
        assert any(map(ahead_of_it.overlaps, guidance.keep_clear)) == waits


@pytest.mark.parametrize(("y", "named"), [(1.68, (2,)), (1.45, ())])
def test_one_that_stands_is_named_for_its_body_and_not_for_its_reach(scenario, y, named):
    situation = at_the_crossing(scenario, 2.27, y)
    own, (other,) = situation.own, situation.others
    constraints = reservations(own.occupancy, [Neighbour(2, other.reach, other.occupancy)])
    searches = searches_for(scenario)(scenario, situation, constraints, 0.0)
    free = own.plan._replace(trims=searches.among((), (), None).trims)
    assert scenario.automaton.occupancy(free).overlaps(other.reach)
    assert find_blockers(scenario.automaton, situation, searches, None) == named


def test_one_that_is_hemmed_in_by_where_it_may_not_stop_names_somebody_in_the_end(scenario):
    for waited, named in (1.6, ()), (30.0, (2,)):
        situation = at_the_crossing(scenario, 2.27, 1.45, waited)
        own, (other,) = situation.own, situation.others
        constraints = reservations(own.occupancy, [Neighbour(2, other.reach, other.occupancy)])
        searches = searches_for(scenario)(scenario, situation, constraints, 0.0)
        guidance = Guidance(searches.free_limit(), [own.claim])
        assert find_blockers(scenario.automaton, situation, searches, guidance) == named


def test_a_shunt_ends_off_the_way_of_cross_traffic_that_waits(scenario):
    situation = at_the_crossing(scenario, 2.45, 1.5)
    plan, navigator = situation.own.plan, Navigation(scenario).around(situation)
    goals = goals_of(scenario, navigator, plan, plan.station, Polygons())
    clear = out_of_the_way(scenario, situation, goals)
    assert goals.poses[0, 0] < 2.55 and 2.64 < clear.poses[0, 0] < 2.8  # the first on its route


def test_berths_keep_the_ends_of_plans_apart(monkeypatch):
    def close_ends():
        fleet = Fleet(vehicles=40)
        fleet.drive(3)
        count, poses = 0, fleet.scenario.automaton.poses
        for state in fleet.all(FleetState):
            places = [fleet.scenario.footprint(poses(car.plan)[-1]) for car in state.vehicles]
            ends = [shapely.polygons(place.outline(0)) for place in places]
            a, b = shapely.STRtree(ends).query(ends, "dwithin", distance=0.015)
            count += (a < b).sum()
        return count

    with_berths = close_ends()
    monkeypatch.setattr(Reservation, "berth", Polygons())
    assert with_berths < close_ends() / 3
