"""The plant's side of one round: the proposals so far, and which of them may be committed."""

import math
import time
from collections.abc import Mapping

from pdmpc_core.messages import Outcome, Plan, Proposal, Tick
from pdmpc_core.scenario import Scenario

MAX_SPAN = 10  # steps


class Round:
    def __init__(self, number: int, step: int, revision: int) -> None:
        self.number = number
        self.step = step  # at which it closes
        self.revision = revision  # of the ledger that it started from
        self.ticks: Mapping[int, Tick] = {}
        self.proposals: dict[int, Proposal] = {}
        self.seconds = -1.0  # from the ticks to the latest proposal
        self._opened = time.perf_counter()

    @property
    def complete(self) -> bool:
        return len(self.proposals) == len(self.ticks)

    def unanswered(self) -> list[int]:
        return [vehicle for vehicle in self.ticks if vehicle not in self.proposals]

    def take(self, proposal: Proposal, scenario: Scenario) -> bool:
        """Keep a ticked vehicle's proposal, if it is sound and starts where the ledger will be."""
        plan = proposal.plan
        current = self.ticks[plan.vehicle].own.plan
        if not (
            plan[:5] == current[:5]
            and plan.route == current.route
            and scenario.is_sound(plan)
            and plan.trims[0] == current.trims[0]
            and (proposal.outcome != Outcome.KEPT or plan.trims == current.trims)
            and math.isfinite(proposal.cost)
        ):
            return False
        if plan.vehicle not in self.proposals:
            self.proposals[plan.vehicle] = proposal
            self.seconds = time.perf_counter() - self._opened
        return True

    def commits(self, barred: set[int]) -> dict[int, Plan]:
        """The largest set of plans that has all that any of them relies on."""
        standing = {
            vehicle: proposal
            for vehicle, proposal in self.proposals.items()
            if proposal.outcome != Outcome.FAILED and vehicle not in barred
        }
        while void := [v for v, p in standing.items() if not all(map(standing.get, p.relies_on))]:
            for vehicle in void:
                del standing[vehicle]
        return {vehicle: proposal.plan for vehicle, proposal in standing.items()}


class Pace:
    """How many steps a round gets: more while messages keep coming late, so the fleet moves on."""

    def __init__(self) -> None:
        self.span = 1
        self.late = 0  # messages since the last round closed
        self._bad = self._calm = 0  # rounds in a row

    def review(self, closed: Round, in_one_step: bool) -> None:
        bad = self.late and 2 * len(closed.proposals) < len(closed.ticks)
        self._bad = self._bad + 1 if bad else 0
        self._calm = 0 if self.late else self._calm + 1
        if in_one_step:
            self.span = 1
        elif self._bad >= 2:
            self.span = min(self.span + 1, MAX_SPAN)
        elif self._calm >= 2:
            self.span = max(self.span - 1, 1)
        self.late = 0
