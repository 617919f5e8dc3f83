"""The weight that each partitioner cuts on small random graphs, beside the exact optimum.

python benchmarks/partitioners.py [--graphs N] [--seed K]
"""

import argparse
import math
import random
from collections.abc import Mapping
from itertools import combinations, product
from statistics import fmean

import numpy as np

from pdmpc.study.files import markdown_table
from pdmpc.study.workers import positive
from pdmpc_coordinator.graph import Pair, levels_of
from pdmpc_coordinator.strategies import PARTITIONERS

VEHICLES = 8
DENSITIES = (0.3, 0.6)
LIMITS = (2, 3, 4)

Weights = Mapping[Pair, float]


def random_graph(generator: random.Random, vehicles: int, density: float) -> Weights:
    """Vehicles from 0, each pair coupled by chance and directed from the lower number."""
    pairs = combinations(range(vehicles), 2)
    return {pair: generator.random() for pair in pairs if generator.random() < density}


def least_cut(weights: Weights, vehicles: int, limit: int) -> float:
    """Try every way to give the vehicles levels. An edge is cut unless it leads to a later one."""
    levels = np.indices((limit,) * vehicles, dtype=np.int8).reshape(vehicles, -1)
    return float(np.min(sum(w * (levels[a] >= levels[b]) for (a, b), w in weights.items())))


def least_cut_into_groups(weights: Weights, vehicles: int, limit: int) -> float:
    """The paper's problem, in which every edge inside a group is sequential. Sets are bit masks."""
    inside, kept = {}, [0.0]
    for group in range(1, 2**vehicles):
        edges = [(a, b) for a, b in weights if group >> a & group >> b & 1]
        if max(levels_of(range(vehicles), edges).values()) <= limit:
            inside[group] = sum(weights[edge] for edge in edges)
        kept.append(max(w + kept[group ^ part] for part, w in inside.items() if part & ~group == 0))
    return max(0.0, sum(weights.values()) - kept[-1])


def row(graphs: list[Weights], limit: int) -> list[str]:
    best = [least_cut(graph, VEHICLES, limit) for graph in graphs]
    columns = [[least_cut_into_groups(graph, VEHICLES, limit) for graph in graphs]]
    for kind in PARTITIONERS.values():
        kept = [sum(graph[edge] for edge in kind().partition(graph, limit)) for graph in graphs]
        columns.append([sum(graph.values()) - k for graph, k in zip(graphs, kept, strict=True)])
    cells = [f"{fmean(sum(graph.values()) for graph in graphs):.2f}", f"{fmean(best):.2f}"]
    for cuts in columns:
        hits = [math.isclose(*pair, abs_tol=1e-9) for pair in zip(cuts, best, strict=True)]
        cells.append(f"{fmean(cuts):.2f} ({100 * fmean(hits):.0f} %)")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--graphs", type=positive, default=200, help="for each row (default: 200)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    generator = random.Random(arguments.seed)
    graphs = {
        density: [random_graph(generator, VEHICLES, density) for _ in range(arguments.graphs)]
        for density in DENSITIES
    }
    header = ["Density", "Limit", "All edges", "Optimum", "Best groups"]
    rows = [[d, limit, *row(graphs[d], limit)] for d, limit in product(DENSITIES, LIMITS)]
    print(f"Mean cut weight, {VEHICLES} vehicles. In brackets: how often it is the optimum.\n")
    print(markdown_table([*header, *(f"`{name}`" for name in PARTITIONERS)], rows))


if __name__ == "__main__":
    main()
