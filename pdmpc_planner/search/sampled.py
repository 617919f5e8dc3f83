"""The authors' sampled search: random walks down the tree of trims, in a fixed number of tests."""

import math
import random
import time

from pdmpc_planner.search.moves import Trims
from pdmpc_planner.search.trajectories import TrajectoryProblem


class Sampled:
    def __init__(self, samples: int) -> None:
        """It stops between two walks once it has tested so many maneuvers. With 0 it tests all."""
        self._samples = samples or math.inf

    def plan(self, problem: TrajectoryProblem) -> Trims | None:
        draw = random.Random(f"{problem.seed} {problem.step} {problem.vehicle}")
        until = time.perf_counter() + (problem.seconds or math.inf)
        root = problem.current[:1]
        alive = {root: problem.options(root)}  # the children that may still lead to a new leaf
        best, least = None, math.inf
        while alive[root] and problem.tested < self._samples and time.perf_counter() < until:
            trims = root
            while children := alive.get(trims):
                trims += (draw.choice(children),)
                if trims not in alive and problem.is_free(trims):
                    alive[trims] = problem.options(trims)
                    if len(trims) > problem.horizon and (cost := problem.cost(trims)) < least:
                        best, least = trims, cost
            alive[trims[:-1]].remove(trims[-1])  # blocked, exhausted or a leaf
        return best
