"""One scheduled round: who waits for whom, and what each is told when its turn comes."""

import math
from collections.abc import Mapping, Sequence

from pdmpc_core.messages import Assignment, Edge, Message, Outcome, Plan, Proposal, Report

SEARCH_SHARE = 0.7  # of a level's time; the messages need the rest


class Round:
    def __init__(
        self,
        reports: Mapping[int, Report],
        levels: Mapping[int, int],
        edges: Sequence[Edge],
        give_way: Mapping[int, list[int]],
        backing: set[int],
        times: tuple[float, float],
        timed: bool,
    ) -> None:
        """`times` are now and when the last plan is due. `timed` gives each search a time."""
        self._reports = reports
        self._levels = levels
        self._give_way = give_way
        self._backing = backing
        self._begin, self._end = times
        self._timed = timed and self._end < math.inf
        self._depth = max(levels.values())
        self._predecessors: dict[int, list[int]] = {vehicle: [] for vehicle in levels}
        self._successors: dict[int, list[int]] = {vehicle: [] for vehicle in levels}
        self._below: dict[int, list[int]] = {vehicle: [] for vehicle in levels}
        for above, below, _, sequential in edges:
            self._below[above].append(below)
            if sequential:
                self._predecessors[below].append(above)
                self._successors[above].append(below)
        self._waiting = {vehicle: len(ahead) for vehicle, ahead in self._predecessors.items()}
        self._answers: dict[int, Plan | None] = {}  # None where the plan was kept
        self._due_level = 1
        self.released: dict[int, float] = {}  # when each was assigned

    @property
    def deadline(self) -> float:
        """When the next level stops waiting for predecessors that have not answered."""
        if not self._waiting:
            return math.inf
        done = self._due_level - 1
        return self._begin + (done and (self._end - self._begin) * done / self._depth)

    def release_due(self, now: float) -> list[Message]:
        messages: list[Message] = []
        while self.deadline <= now:
            due = [vehicle for vehicle in self._waiting if self._levels[vehicle] <= self._due_level]
            messages += [self._assign(vehicle, now) for vehicle in due]
            self._due_level += 1
        return messages

    def expects(self, proposal: Proposal) -> bool:
        vehicle = proposal.plan.vehicle
        return (
            vehicle in self.released
            and vehicle not in self._answers
            and proposal.instance == self._reports[vehicle].instance
        )

    def take(self, proposal: Proposal, now: float) -> list[Message]:
        """Note an expected proposal, and assign those who waited only for it."""
        vehicle = proposal.plan.vehicle
        kept = proposal.outcome in (Outcome.KEPT, Outcome.FAILED)
        self._answers[vehicle] = None if kept else proposal.plan
        messages: list[Message] = []
        for successor in self._successors[vehicle]:
            if successor in self._waiting:
                self._waiting[successor] -= 1
                if not self._waiting[successor]:
                    messages.append(self._assign(successor, now))
        return messages

    def _assign(self, vehicle: int, now: float) -> Assignment:
        del self._waiting[vehicle]
        self.released[vehicle] = now
        report, level = self._reports[vehicle], self._levels[vehicle]
        plans = []
        settled = [m.other for m in report.encounters if m.other not in self._levels]
        for above in self._predecessors[vehicle]:
            if above in self._answers:  # one that has not answered counts as parallel
                plan = self._answers[above]
                if plan is None:
                    settled.append(above)
                else:
                    plans.append(plan)
        seconds = 0.0
        if self._timed:
            seconds = max(1e-3, SEARCH_SHARE * (self._end - now) / (self._depth - level + 1))
        return Assignment(
            report.run,
            report.round,
            vehicle,
            report.coordinator,
            level,
            seconds,
            tuple(plans),
            tuple(settled),
            tuple(self._below[vehicle]),
            tuple(self._give_way.get(vehicle, ())),
            vehicle in self._backing,
        )
