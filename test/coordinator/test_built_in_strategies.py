import math
import random
import runpy
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pytest
import referee

import pdmpc
from pdmpc.strategies import CouplingGraph, Encounter
from pdmpc_coordinator import partitioners, prioritizers, weighers
from pdmpc_coordinator.strategies import PARTITIONERS, PRIORITIZERS, WEIGHERS, Strategies
from pdmpc_core.settings.schema import PlanningSettings
from pdmpc_core.settings.strategy import Strategy

MEETING = Encounter(0, True, True, 0.5, 0.2, 0.4, -1.0, -1.0, 0)


def graph_of(vehicles, couplings, step=1, seed=1):
    meetings = {pair: MEETING._replace(other=pair[1], **told) for pair, told in couplings.items()}
    return CouplingGraph(step, seed, 1.0, vehicles, meetings)


def random_graphs(count):
    """Scattered ids, any density, and many equal weights and weights of 0."""
    draw = random.Random(7)
    for step in range(count):
        vehicles, density = draw.sample(range(1, 500), draw.randint(1, 12)), draw.random()
        couplings = {
            tuple(draw.sample(pair, 2)): {
                "distance": draw.choice([0.3, 2.5, 2 * draw.random()]),
                "own_time": draw.uniform(-0.1, 2),
                "overlaps": draw.randrange(4),
            }
            for pair in combinations(vehicles, 2)
            if draw.random() < density
        }
        yield graph_of(vehicles, couplings, step)


def levels_in(edges):
    return nx.dag_longest_path_length(nx.DiGraph(list(edges))) + 1


def arranged(limit, **names):
    """For each random graph, its sequential and its parallel edges."""
    strategies = Strategies(PlanningSettings(**{k: Strategy(v) for k, v in names.items()}))
    for graph in random_graphs(40):
        levels, edges = strategies.arrange(graph, strategies.rank(graph), limit)
        sequential = {edge[:2] for edge in edges if edge.sequential}
        assert max(levels.values()) == levels_in(sequential)
        yield sequential, {edge[:2] for edge in edges} - sequential


@pytest.mark.parametrize("name", PRIORITIZERS)
def test_every_prioritizer_directs_each_coupling_once_and_without_a_cycle(name):
    strategies = Strategies(PlanningSettings(prioritizer=Strategy(name)))
    for graph in random_graphs(60):
        levels, edges = strategies.arrange(graph, strategies.rank(graph), 0)
        assert sorted(levels) == sorted(graph.vehicles)
        assert sorted(sorted(edge[:2]) for edge in edges) == sorted(map(sorted, graph.couplings))
        assert nx.is_directed_acyclic_graph(nx.DiGraph([edge[:2] for edge in edges]))


@pytest.mark.parametrize(("partitioner", "weigher"), list(product(PARTITIONERS, WEIGHERS)))
def test_partitioners_hold_the_limit(partitioner, weigher):
    for limit in (1, 2, 4):
        results = arranged(limit, partitioner=partitioner, weigher=weigher)
        assert max(levels_in(sequential) for sequential, _ in results) == limit


@pytest.mark.parametrize("partitioner", PARTITIONERS)
def test_a_limit_that_is_never_reached_cuts_nothing(partitioner):
    assert not any(cut for _, cut in arranged(12, partitioner=partitioner, weigher="distance"))


@pytest.mark.parametrize("limit", [2, 3, 5])
def test_greedy_leaves_no_edge_that_would_still_fit(limit):
    for sequential, parallel in arranged(limit, weigher="distance"):
        assert all(levels_in(sequential | {edge}) > limit for edge in parallel)


def test_split_and_merge_leaves_whole_groups_of_which_no_two_could_join():
    for sequential, parallel in arranged(3, partitioner="split-and-merge"):
        whole = nx.DiGraph([*sequential, *parallel])
        groups = whole.to_undirected()
        groups.remove_edges_from(parallel)
        for a, b in parallel:
            own, other = (nx.node_connected_component(groups, vehicle) for vehicle in (a, b))
            assert own != other
            assert levels_in(whole.subgraph(own | other).edges) > 3


def test_greedy_settles_ties_by_the_vehicle_below():
    assert partitioners.Greedy().partition({(2, 3): 0.5, (9, 2): 0.5}, 2) == [(9, 2)]


@pytest.mark.parametrize("name", PARTITIONERS)
def test_a_queue_is_cut_at_its_lightest_coupling(name):
    weights = {(1, 2): 0.9, (2, 3): 0.8, (3, 4): 0.1, (4, 5): 0.7}
    assert weights.keys() - set(PARTITIONERS[name]().partition(weights, 3)) == {(3, 4)}


def test_the_benchmarks_optimum_is_the_best_of_all_sets_of_edges():
    benchmark = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "partitioners.py")
    draw = random.Random(3)
    for limit in (2, 3) * 4:
        weights = benchmark["random_graph"](draw, 5, 0.7)
        subsets = (s for size in range(len(weights) + 1) for s in combinations(weights, size))
        kept = max(sum(map(weights.get, s)) for s in subsets if levels_in(s) <= limit)
        grouped = sum(map(weights.get, partitioners.SplitAndMerge().partition(weights, limit)))
        total = sum(weights.values())
        assert benchmark["least_cut"](weights, 5, limit) == pytest.approx(total - kept)
        assert grouped - 1e-9 <= total - benchmark["least_cut_into_groups"](weights, 5, limit)
        assert total - benchmark["least_cut_into_groups"](weights, 5, limit) <= kept + 1e-9


def test_constant_priority_follows_the_ids():
    assert prioritizers.ConstantPrioritizer().prioritize(graph_of([7, 2, 5], {})) == [2, 5, 7]


def test_random_priority_depends_on_seed_and_step_alone():
    def order(vehicles=range(1, 11), **when):
        return prioritizers.RandomPrioritizer().prioritize(graph_of(list(vehicles), {}, **when))

    assert order() == order(range(10, 0, -1))
    assert order(step=2) != order() != order(seed=2)


def test_more_future_collisions_give_a_higher_priority():
    graph = graph_of([1, 2, 3, 4], {(1, 3): {"overlaps": 1}, (3, 4): {"overlaps": 2}, (1, 2): {}})
    assert prioritizers.FutureCollisions().prioritize(graph) == [3, 4, 1, 2]


def test_colouring_plans_a_queue_in_two_levels_and_a_hub_first():
    strategies = Strategies(PlanningSettings(prioritizer=Strategy("colouring")))
    queue = graph_of(range(1, 9), {(v, v + 1): {} for v in range(1, 8)})
    assert max(strategies.arrange(queue, strategies.rank(queue), 0)[0].values()) == 2
    star = graph_of(range(1, 5), {(v, 4): {} for v in range(1, 4)})
    assert strategies.arrange(star, strategies.rank(star), 0)[0] == {4: 1, 1: 2, 2: 2, 3: 2}


def test_weights_follow_their_formulas():
    graph = graph_of([1, 2, 3], {(1, 2): {}, (1, 3): {"distance": 2.2, "own_time": 1.2}})
    assert weighers.DistanceWeigher().weigh(graph) == {(1, 2): 0.75, (1, 3): 0}
    assert weighers.ConstantWeigher().weigh(graph) == {(1, 2): 0.5, (1, 3): 0.5}
    expected = {(1, 2): math.exp(-0.45), (1, 3): math.exp(-1.4)}
    assert weighers.TimeToCollisionWeigher().weigh(graph) == pytest.approx(expected)


@pytest.mark.parametrize("prioritizer", PRIORITIZERS)
def test_three_vehicles_cross_the_circle_without_touching(prioritizer, tmp_path):
    planning = {"prioritizer": prioritizer, "weigher": "constant", "partitioner": "split-and-merge"}
    csv = tmp_path / "motion.csv"
    summary = pdmpc.simulate(map="circle", vehicles=3, duration=40, planning=planning, csv=csv)
    assert referee.collisions(csv) == []
    assert summary.arrived == 3
