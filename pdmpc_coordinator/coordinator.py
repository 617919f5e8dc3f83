"""The coordinator as a state machine: it collects a round's reports and schedules the planners.

It does no geometry, and safety does not depend on what it decides, only on its telling both ends
of an edge the same.
"""

import math

from pdmpc_coordinator.deadlock import stuck_vehicles, waiting_cycles, who_backs_up
from pdmpc_coordinator.graph import CouplingGraph, Pair
from pdmpc_coordinator.level_limit import SECONDS_PER_EDGE, SECONDS_PER_LEVEL, AutomaticLimit
from pdmpc_coordinator.right_of_way import right_of_way
from pdmpc_coordinator.round import Round
from pdmpc_coordinator.strategies import Strategies
from pdmpc_core.membership import Membership
from pdmpc_core.messages import Encounter, Message, Notice, Proposal, Report, Role, Schedule
from pdmpc_core.scenario import Scenario

REPORTS_DUE = 0.5  # of the round's window, from the first report
PLANS_DUE = 0.9


class Coordinator:
    def __init__(self, scenario: Scenario, instance: int, timed: bool) -> None:
        """`timed`: the searches' budgets and the automatic limit follow the clock, not the work."""
        self._scenario = scenario
        self._fleet = frozenset(scenario.vehicles)
        self._timed = timed
        self._membership = Membership(scenario, Role.COORDINATOR, 0, instance)
        self._strategies = Strategies(scenario.settings.planning)
        self._automatic = AutomaticLimit() if scenario.settings.levels == "auto" else None
        self._first: Report | None = None  # of the current round
        self._opened = 0.0
        self._reports: dict[int, Report] = {}
        self._round: Round | None = None
        self._late = 0
        self._cycles: list[list[int]] = []

    @property
    def deadline(self) -> float:
        due = self._due(REPORTS_DUE) if self._round is None else self._round.deadline
        return min(due, self._membership.deadline)

    @property
    def farewell(self) -> Notice | None:
        return self._membership.farewell

    def wake(self, now: float) -> list[Message]:
        messages = self._membership.wake(now)
        if self._round is not None:
            messages += self._round.release_due(now)
        elif now >= self._due(REPORTS_DUE):
            messages += self._schedule(now)
        return messages

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Report):
            return self._collect(message, now)
        if isinstance(message, Proposal):
            return self._pass_on(message, now)
        if isinstance(message, Notice):
            self._membership.take_notice(message)
        return []

    def _due(self, share: float) -> float:
        if self._first is None or not self._first.window:
            return math.inf
        return self._opened + share * self._first.window

    def _collect(self, report: Report, now: float) -> list[Message]:
        membership = self._membership
        if report.coordinator != membership.instance:
            if membership.run not in (0, report.run):
                membership.report("foreign_run", "dropped a report from another run")
            return []
        if not membership.belongs(report.run, now):
            return []
        if not self._is_sound(report):
            text = f"dropped a malformed report that names vehicle {report.vehicle}"
            membership.report("invalid_message", text)
            return []
        first = self._first
        if first is None or report.run != first.run or report.round > first.round:
            first = self._first = report
            self._opened, self._reports, self._round = now, {}, None
        if report.round < first.round or self._round is not None:
            self._late += report.round < first.round or report.vehicle not in self._reports
            return []
        self._reports.setdefault(report.vehicle, report)
        return self._schedule(now) if len(self._reports) >= first.expected else []

    def _is_sound(self, report: Report) -> bool:
        others = {meeting.other for meeting in report.encounters}
        return (
            report.vehicle in self._fleet
            and report.vehicle not in others
            and len(others) == len(report.encounters)
            and others <= self._fleet
            and report.window >= 0
            and math.isfinite(report.window + report.waited + sum(map(sum, report.encounters)))
        )

    def _schedule(self, now: float) -> list[Message]:
        assert self._first is not None
        first, settings, profile = self._first, self._scenario.settings, self._scenario.profile
        # Sorted, so that the order of arrival does not show in the result.
        reports = {vehicle: self._reports[vehicle] for vehicle in sorted(self._reports)}
        encounters: dict[Pair, Encounter] = {}
        for vehicle, report in reports.items():
            for meeting in report.encounters:
                if (meeting.other, vehicle) not in encounters:
                    encounters[vehicle, meeting.other] = meeting
        order = right_of_way(reports, encounters, {v: r.waited for v, r in reports.items()})
        reserving = settings.rules == "reservations"
        stuck = stuck_vehicles(reports, profile.step_time) if reserving else {}
        graph = CouplingGraph(
            first.step,
            settings.seed,
            self._scenario.automaton.top_speed * profile.step_time * profile.horizon,
            [vehicle for vehicle in order if vehicle in reports],
            {pair: m for pair, m in encounters.items() if m.coupled and pair[1] in reports},
        )
        limit = self._limit(now)
        levels, edges = self._strategies.arrange(graph, limit, stuck)

        rank = {vehicle: place for place, vehicle in enumerate(order)}
        give_way: dict[int, list[int]] = {}
        for (a, b), meeting in encounters.items() if reserving else ():
            if meeting.crossing:
                earlier, later = (a, b) if rank[a] < rank[b] else (b, a)
                give_way.setdefault(later, []).append(earlier)
        backing = self._open_cycles(stuck, first.step)
        times = now, max(now, self._due(PLANS_DUE))
        self._round = Round(reports, levels, edges, give_way, backing, times, self._timed)
        schedule = Schedule(
            first.run,
            first.round,
            first.step,
            limit,
            tuple(levels),
            tuple(levels.values()),
            tuple(edges),
            tuple([vehicle for vehicle, others in give_way.items() for _ in others]),
            tuple([other for others in give_way.values() for other in others]),
            self._late,
        )
        self._late = 0
        return [*self._round.release_due(now), schedule]

    def _limit(self, now: float) -> int:
        assert self._first is not None
        if self._automatic is None:
            return int(self._scenario.settings.levels)
        if self._first.step == 0:  # a rehearsal, of which there may be any number
            self._automatic = AutomaticLimit()
        seconds = self._scenario.profile.step_time * (PLANS_DUE - REPORTS_DUE / 2)
        if self._timed and self._first.window:
            seconds = self._due(PLANS_DUE) - now
        limit = self._automatic.limit(seconds, len(self._fleet))
        self._automatic.begin_round()
        return limit

    def _open_cycles(self, stuck: dict[int, tuple[int, ...]], step: int) -> set[int]:
        cycles = waiting_cycles(stuck)
        for cycle in cycles:
            if cycle not in self._cycles:
                names = ", ".join(map(str, cycle))
                what = (
                    f"vehicles {names} waiting for each other"
                    if cycle[1:]
                    else f"vehicle {names} in a dead end"
                )
                self._membership.report("waiting_cycle", f"found {what}; one backs up", fault=False)
        self._cycles = cycles
        return {who_backs_up(cycle, step) for cycle in cycles}

    def _pass_on(self, proposal: Proposal, now: float) -> list[Message]:
        first, current = self._first, self._round
        if first is None or current is None or proposal[:2] != first[:2]:
            return []
        if not current.expects(proposal):
            return []
        if self._automatic is not None:
            seconds = now - current.released[proposal.plan.vehicle]
            priced = SECONDS_PER_LEVEL + SECONDS_PER_EDGE * proposal.work
            self._automatic.observe(seconds if self._timed else priced)
        return current.take(proposal, now)
