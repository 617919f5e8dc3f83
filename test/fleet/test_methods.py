"""From the same states, each method costs no more than those that it can choose among."""

import itertools
import math
import random
from functools import partial

import numpy as np
import pytest
import shapely
from driving import Fleet, recorded_problems, scenario_of
from same_states import dense_states, next_cost, next_round

import pdmpc
from pdmpc.joint import centralized, optimal
from pdmpc_coordinator import prioritizers
from pdmpc_coordinator.graph import CouplingGraph
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.messages import FleetState, Outcome, Plan, Proposal, Schedule
from pdmpc_core.scenario.reference import cost_of
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.edges import Edges
from pdmpc_planner.search.sampled import Sampled
from pdmpc_planner.search.trajectories import TrajectoryProblem

ROUNDING = 1e-7


def test_centralized_optimal_explorative_and_the_starting_order_cost_ever_more():
    def costs(state, start):
        methods = [{"planner": "centralized", "prioritizer": start}]
        methods += [{"prioritizer": name} for name in ("optimal", "explorative", start)]
        return [next_cost(*state, **method) for method in methods]

    ours = [
        costs(state, "time-to-collision")
        for state in itertools.islice(dense_states(1, 6, 4, levels=0), 2)
    ]
    papers = dense_states(3, 4, 7, levels=0, rules="paper")
    steps = np.diff(ours + [costs(state, "constant") for state in itertools.islice(papers, 3)])
    assert (steps > -ROUNDING).all() and (steps > 1e-4).any(axis=0).all()


def test_under_a_limit_each_keeps_to_it_and_to_the_cost_of_the_order_that_it_starts_from():
    starts, gains = {"explorative": "constant", "optimal": "time-to-collision"}, []
    for state, method in itertools.product(dense_states(1, 7, 6, levels=2, rules="paper"), starts):
        messages = next_round(*state, prioritizer=method)
        assert max(messages[Schedule][0].levels) <= 2
        gains.append(
            next_cost(*state, prioritizer=starts[method]) - sum(messages[FleetState][0].costs)
        )
    assert min(gains) > -ROUNDING and max(gains) > ROUNDING


def test_optimal_costs_what_the_cheapest_of_all_orders_does(monkeypatch):
    scenario, plans = list(dense_states(3, 4, 7, levels=0, rules="paper"))[2]
    costs = []
    for order in itertools.permutations(scenario.vehicles):
        monkeypatch.setattr(
            prioritizers.ConstantPrioritizer, "prioritize", lambda *_, order=order: order
        )
        costs.append(next_cost(scenario, plans))
    assert next_cost(scenario, plans, prioritizer="optimal") == pytest.approx(min(costs))
    assert costs[0] > min(costs) + 1e-3


def all_plans(automaton, current):
    sequences = [current.trims[:1]]
    for _ in range(automaton.profile.horizon):
        sequences = [(*s, t) for s in sequences for t in automaton.in_gear(s[-1], reverse=False)]
    return [current._replace(trims=trims) for trims in sequences if automaton.allows(trims)]


@pytest.mark.parametrize("offset", [0.0, 0.05])
def test_centralized_costs_what_the_cheapest_of_all_pairs_of_plans_does(offset):
    """Two vehicles meet head-on in the open."""
    scenario = scenario_of(
        map="circle", vehicles=2, rules="paper", duration=0, planning={"horizon": 3}
    )
    automaton, plans = scenario.automaton, []
    for vehicle, aside in (1, offset), (2, 0.0):
        mission = scenario.missions[vehicle]
        station = scenario.route(mission).project(mission.start)[0] + 1.62
        x, y, yaw = scenario.route(mission).pose(station)
        plans.append(Plan(vehicle, 0, x, y + aside, yaw, (0, 0, 0, 0), mission.route, station))
    messages = next_round(scenario, plans, planner="centralized")
    options = [
        sorted(
            (cost_of(scenario, p, math.inf, 0.0), p) for p in all_plans(automaton, proposal.plan)
        )
        for proposal in messages[Proposal]
    ]
    shapes = {
        plan: shapely.polygons([shapely.linearrings(o) for o in automaton.occupancies(plan)])
        for found in options
        for _, plan in found
    }
    pairs = sorted(itertools.product(*options), key=lambda pair: pair[0][0] + pair[1][0])
    least = next(
        a + b
        for (a, one), (b, other) in pairs
        if not shapely.intersects(shapes[one], shapes[other]).any()
    )
    assert sum(messages[FleetState][0].costs) == pytest.approx(least)
    assert least < next_cost(scenario, plans, prioritizer="optimal") - 1e-4


def test_a_centralized_search_that_is_cut_short_says_so_and_is_no_worse(monkeypatch):
    states = list(dense_states(3, 5, 6, levels=0, rules="paper"))
    monkeypatch.setattr(centralized, "MAX_BRANCHES", 2)
    rounds = [next_round(*state, planner="centralized") for state in states]
    assert Outcome.BUDGET_SPENT in [p.outcome for messages in rounds for p in messages[Proposal]]
    for state, messages in zip(states, rounds, strict=True):
        assert sum(messages[FleetState][0].costs) < next_cost(*state) + ROUNDING


def test_the_sampled_search_never_beats_a_star_and_equals_it_without_a_budget():
    settings = {"vehicles": 25, "levels": 2, "planning": {"horizon": 4}}
    automaton, problems = recorded_problems(2, **settings)
    scenario, search, worse = scenario_of(duration=0, **settings), Search(automaton), 0
    edges = Edges(automaton, 4)
    for step, problem in enumerate(
        random.Random(1).sample([p for p in problems if p.obstacles], 25)
    ):
        current, costs = Plan(1, step, *problem.start, problem.known, 0, 0.0), []
        for samples in 30, 0:
            posed = TrajectoryProblem(
                scenario.automaton, scenario.settings.seed, edges, problem, current, 0.0
            )
            trims = Sampled(samples).plan(posed)
            costs.append(posed.cost(trims) if trims else math.inf)
            assert not samples or posed.tested < samples + 4
        best = search.solve(problem, 10**6).cost
        assert costs[0] > best - 1e-9 or best == math.inf
        assert costs[1] == pytest.approx(best, abs=1e-9)
        worse += costs[0] > best + 1e-9
    assert worse > 5


def test_over_whole_runs_explorative_and_optimal_cost_less_than_constant_priorities():
    def cost(name):
        settings = {
            "vehicles": 10,
            "duration": 6,
            "rules": "paper",
            "planning": {"prioritizer": name},
        }
        return pdmpc.simulate(**settings).cost

    assert max(cost("explorative"), cost("optimal")) < 0.95 * cost("constant")


def test_the_schedule_tells_of_the_order_that_won():
    fleet, turned = Fleet(rules="paper", vehicles=12, planning={"prioritizer": "explorative"}), 0
    for _ in range(5):
        fleet.drive(0.2)
        schedule = fleet.all(Schedule)[-1]
        proposals = {p.plan.vehicle: p.plan for p in fleet.all(Proposal)}
        for vehicle in schedule.vehicles:
            current = fleet.nodes[vehicle].round
            above = {e.above for e in schedule.edges if e.below == vehicle and e.sequential}
            if explored := current.exploration:
                assert proposals[vehicle] in [
                    explored.trials[row].plan
                    for row, order in enumerate(explored.clearances)
                    if set(order.predecessors) == above
                ]
            else:
                assert not above
            turned += above != set(current.clearance.predecessors)
    assert turned


def test_exploring_begins_with_the_order_that_won_last():
    prioritizer, graph = (
        prioritizers.Explorative(),
        partial(CouplingGraph, seed=1, reach=1, couplings={}),
    )
    prioritizer.won(0, [3, 2, 1])  # a rehearsal
    assert prioritizer.prioritize(graph(step=1, vehicles=[2, 3, 1])) == [1, 2, 3]
    prioritizer.won(1, [2, 3, 1])
    prioritizer.won(2, [3, 1, 2])
    assert prioritizer.prioritize(graph(step=2, vehicles=[1, 2, 3])) == [2, 3, 1]  # repeated
    assert prioritizer.prioritize(graph(step=3, vehicles=[4, 1, 2, 3])) == [3, 1, 2, 4]


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"vehicles": 11, "planning": {"prioritizer": "optimal"}}, "up to 10 vehicles, not 11"),
        (
            {"planning": {"planner": "centralized", "prioritizer": "explorative"}},
            "with planning.prio",
        ),
        ({"planning": {"planner": "centralized"}, "rules": "previous-plan"}, "previous-plan"),
    ],
)
def test_what_a_method_cannot_do_is_refused_before_anything_is_written(settings, told, tmp_path):
    with pytest.raises(InputError, match=told):
        pdmpc.simulate(csv=tmp_path / "run.csv", **{"vehicles": 2} | settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("setting", ["prioritizer=optimal", "planner=centralized"])
def test_a_method_for_one_process_is_refused_as_nodes(command, setting):
    status, _, messages = command("run", "--vehicles=2", f"--set=planning.{setting}")
    assert status == 2 and "in one process only" in messages


def test_optimal_gives_up_by_name_where_there_are_too_many_orders(monkeypatch):
    monkeypatch.setattr(optimal, "MAX_SEARCHES", 20)
    with pytest.raises(RunError, match=r"over 20 searches for vehicles 1, 2, .* at step \d+"):
        pdmpc.simulate(map="circle", vehicles=6, planning={"prioritizer": "optimal"})


def edges_under(coupler, **planning):
    fleet = Fleet(vehicles=12, levels=0, planning={"coupler": coupler} | planning)
    fleet.run(until=0)
    return fleet, {frozenset(edge[:2]) for edge in fleet.all(Schedule)[0].edges}


def test_the_built_in_couplers_couple_whom_they_say():
    fleet, distance = edges_under("distance")
    places = {v: mission.start[:2] for v, mission in fleet.scenario.missions.items()}
    pairs = set(map(frozenset, itertools.combinations(places, 2)))
    near = {pair for pair in pairs if math.dist(*map(places.get, pair)) <= 2 * 0.8 * 0.2 * 7}
    assert set() == edges_under("none")[1] < distance < near
    assert len(distance) > len(edges_under("reachable-sets")[1])
    assert edges_under("full")[1] == pairs
    assert edges_under("reachable-sets")[1] < edges_under("full", sight=0)[1] < pairs


def test_the_cost_is_the_squared_distance_of_each_plan_from_its_reference(tmp_path):
    """On a straight way the reference runs ahead at top speed, and stops in the last step."""
    wall = [{"x": 2.25, "y": 2, "length": 0.2, "width": 30}]
    settings = {"map": "circle", "vehicles": 1, "obstacles": wall, "duration": 4, "rules": "paper"}
    summary = pdmpc.simulate(record=tmp_path / "bag", **settings)
    bag = pdmpc.load_bag(tmp_path / "bag")
    start, total = bag.plans[0], 0.0
    heading = np.exp(1j * start["yaw"])
    for step in range(1, summary.steps):
        plan = bag.plans[bag.plans["step"] == step]
        places = (plan["x"] - start["x"] + 1j * (plan["y"] - start["y"])) / heading
        speeds = np.array([plan["speed"][0], *[0.8] * 6, 0])
        reference = places[0].real + np.cumsum(0.1 * (speeds[:-1] + speeds[1:]))
        cost = (abs(places[1:] - reference) ** 2).sum()
        assert bag.costs["cost"][step - 1] == pytest.approx(cost, rel=0.02, abs=1e-6)
        total += cost
    assert summary.cost == bag.summary.cost == pytest.approx(total, rel=0.02) and total > 5
