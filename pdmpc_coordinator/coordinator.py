"""The coordinator as a state machine: it collects a round's couplings, and hands out the levels.

It sees no plan and does no geometry. Safety does not depend on what it decides, only on its telling
both ends of an edge the same, and on its knowing when each vehicle was last allowed to replan.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal

from pdmpc_coordinator.clearances import SHORTEST_ROUND, Terms, aged, clearances
from pdmpc_coordinator.exploration import Auction
from pdmpc_coordinator.graph import CouplingGraph, Pair
from pdmpc_coordinator.level_limit import SECONDS_PER_EDGE, SECONDS_PER_LEVEL, AutomaticLimit
from pdmpc_coordinator.right_of_way import RightOfWay
from pdmpc_coordinator.standings import Standings
from pdmpc_coordinator.strategies import Strategies
from pdmpc_coordinator.timetable import Timetable
from pdmpc_coordinator.wishes import nearest_first
from pdmpc_core.membership import Membership
from pdmpc_core.messages import (
    Admission,
    Bid,
    Choice,
    Clearance,
    Encounter,
    Message,
    Notice,
    Report,
    Role,
    Schedule,
)
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import OVERDUE, ROAD_TURN
from pdmpc_core.settings.limits import MAX_VEHICLE_ID

REPORTS_DUE = 0.5  # of what was left of the round's window at the first report
BIDS_DUE = 0.8
PLANS_DUE = 0.9


@dataclass
class _Collection:
    """The reports of one round."""

    first: Report
    opened: float
    expected: int = 0
    reports: dict[int, Report] = field(default_factory=dict)
    scheduled: float | None = None  # when
    clearances: dict[int, Clearance] = field(default_factory=dict)
    auction: Auction | None = None
    bidding: bool = False

    def due(self, share: float) -> float:
        return self.opened + share * self.first.window if self.first.window else math.inf


class Coordinator:
    def __init__(self, scenario: Scenario, instance: int, timed: bool) -> None:
        """`timed`: the searches' budgets and the automatic limit follow the clock, not the work."""
        self.graph: CouplingGraph | None = None  # the latest
        self._scenario = scenario
        self._timed = timed
        self._membership = Membership(scenario.fingerprint, Role.COORDINATOR, 0, instance)
        settings = scenario.settings
        self._strategies = Strategies(settings.planning, settings.constraint_rules)
        self._levels = scenario.settings.levels
        self._plans_due = BIDS_DUE if self._strategies.explorative else PLANS_DUE
        self._automatic = AutomaticLimit()
        self._round: _Collection | None = None
        self._allowed: dict[int, int] = {}  # the last step for which each might replan
        self._since = 0  # the same for those that it has not heard of
        self._late = 0
        self._full: list[list[int]] = []
        ordered, profile = scenario.settings.progress_rules == "all", scenario.profile
        self._on_roads = any(each.profile.kind == "road" for each in scenario.types)
        turn = settings.planning.turn_after or (ROAD_TURN if self._on_roads else OVERDUE)
        self._right_of_way = RightOfWay(profile.step_time, turn) if ordered else None
        if explorative := self._strategies.explorative:
            explorative.afresh = ordered

    @property
    def deadline(self) -> float:
        current = self._round
        due = current.due(REPORTS_DUE) if current and current.scheduled is None else math.inf
        if current and current.bidding:
            due = current.due(BIDS_DUE)
        return min(due, self._membership.deadline)

    @property
    def farewell(self) -> Notice | None:
        return self._membership.farewell

    def wake(self, now: float) -> list[Message]:
        return self._membership.wake(now) + self._advance(now)

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Report):
            return self._collect(message, now)
        if isinstance(message, Bid):
            return self._bid(message)
        if isinstance(message, (Admission, Notice)):
            self._membership.hear(message, now)
        return self._advance(now)

    def set_levels(self, levels: int | Literal["auto"]) -> None:
        """From the next schedule on."""
        self._levels = levels
        self._membership.report("levels_set", f"has set levels to {levels}", False, urgent=True)

    def allowed_before(self, step: int) -> dict[int, int]:
        """What a coordinator that has just started knows: another may have allowed anyone."""
        return dict.fromkeys(self._scenario.vehicles, step)

    def _collect(self, report: Report, now: float) -> list[Message]:
        if not self._membership.is_addressed(report.run, report.coordinator, now):
            return []
        if not self._is_sound(report):
            text = f"dropped a malformed report that names vehicle {report.vehicle}"
            self._membership.report("invalid_message", text)
            return []
        current = self._round
        if current is None or report.run != current.first.run:
            current, self._allowed = None, self.allowed_before(report.step)
            self._since = report.step
        if current is None or report.round > current.first.round:
            current = self._round = _Collection(report, now)
        if report.round == current.first.round and current.scheduled is None:
            current.reports.setdefault(report.vehicle, report)
            current.expected = max(current.expected, report.expected)
            return self._advance(now)
        clearance = current.clearances.get(report.vehicle)
        if current.scheduled is not None and clearance and clearance.round == report.round:
            return [aged(clearance, now - current.scheduled)]  # the first one was lost
        # One that set out after the deadline repeats a lost one, and more time would not help.
        self._late += report.window >= (1 - REPORTS_DUE) * current.first.window
        return []

    def _bid(self, bid: Bid) -> list[Message]:
        current = self._round
        if self._membership.is_foreign(bid.run) or current is None or current.auction is None:
            return []
        if (bid.round, bid.coordinator) != (current.first.round, self._membership.instance):
            return []
        if not current.auction.is_sound(bid):
            text = f"dropped a malformed bid that names vehicle {bid.vehicle}"
            self._membership.report("invalid_message", text)
            return []
        return self._after_choosing(current, current.auction.take(bid))

    def _after_choosing(self, current: _Collection, choices: list[Choice]) -> list[Message]:
        """The schedule tells of the orders that have won, so it waits for the last choice."""
        auction, prioritizer = current.auction, self._strategies.explorative
        if not (auction and prioritizer and current.bidding and auction.over):
            return [*choices]
        current.bidding, schedule = False, auction.schedule()
        prioritizer.won(schedule.step, schedule.vehicles)
        return [schedule, *choices]

    def _is_sound(self, report: Report) -> bool:
        others = {meeting.other for meeting in report.encounters}
        return (
            all(0 < vehicle <= MAX_VEHICLE_ID for vehicle in (report.vehicle, *others))
            and report.vehicle not in others
            and len(others) == len(report.encounters)
            and report.window >= 0
            and 0 <= report.seconds < math.inf
            and report.work >= 0
            and math.isfinite(report.window + report.waited + report.arrival + report.speed)
            and report.to_goal >= 0
            and math.isfinite(sum(map(sum, report.encounters)))
        )

    def _advance(self, now: float) -> list[Message]:
        current = self._round
        if current and current.auction and current.bidding and now >= current.due(BIDS_DUE):
            return self._after_choosing(current, current.auction.close())
        if current is None or current.scheduled is not None:
            return []
        complete = len(current.reports) >= current.expected
        return self._schedule(current, now) if complete or now >= current.due(REPORTS_DUE) else []

    def _schedule(self, current: _Collection, now: float) -> list[Message]:
        first, settings, profile = current.first, self._scenario.settings, self._scenario.profile
        current.scheduled = now
        # Sorted, so that the order of arrival does not show in the result.
        reports = dict(sorted(current.reports.items()))
        encounters = _once_each(reports)
        couplings = {p: m for p, m in encounters.items() if m.coupled and m.other in reports}
        nearest, timetable = nearest_first(reports, encounters), None
        if self._right_of_way and self._on_roads:
            timetable = Timetable(reports, encounters, profile.step_time)
            nearest = timetable.soonest_first(nearest)
        # Read-only, so that a strategy cannot change what its answer is checked against.
        graph = self.graph = CouplingGraph(
            step=first.step,
            seed=settings.seed,
            reach=self._scenario.longest_range,
            vehicles=tuple([v for v in nearest if v in reports]),
            couplings=MappingProxyType(couplings),
            standings=Standings(self._scenario, reports),
        )
        order = ranking = sorted(
            self._strategies.rank(graph), key=lambda v: (-reports[v].priority, reports[v].gives_way)
        )
        give_way: Mapping[Pair, bool] = {}
        if self._right_of_way:
            settled = self._right_of_way.settle(ranking, reports, encounters)
            self._tell_of_full(list(map(sorted, settled.rings)))
            order, give_way = [v for v in settled.places if v in reports], settled.give_way
        limit = self._limit(current, now)
        levels, edges = self._strategies.arrange(graph, order, limit)

        yields = [pair for pair, crossing in give_way.items() if crossing]
        wished = {vehicle: place for place, vehicle in enumerate(ranking)}
        schedule = Schedule(
            run=first.run,
            round=first.round,
            step=first.step,
            limit=limit,
            vehicles=tuple(levels),
            levels=tuple(levels.values()),
            edges=tuple(edges),
            yielding=tuple([later for later, _ in yields]),
            yielded_to=tuple([earlier for _, earlier in yields]),
            late=self._late,
            overruled=sum([wished.get(b, math.inf) < wished.get(a, 0) for b, a in yields]),
        )
        self._late = 0
        self._allowed |= {
            vehicle: max(first.step, self._allowed.get(vehicle, self._since)) for vehicle in levels
        }
        terms = Terms(
            coordinator=self._membership.instance,
            seconds=max(current.due(self._plans_due) - now, SHORTEST_ROUND),
            timed=self._timed,
            idle={
                vehicle: step for vehicle, step in self._allowed.items() if vehicle not in levels
            },
            give_way=give_way,
            joined=tuple(self._allowed.keys() - self._scenario.first_vehicles),
            since=self._since,
            early=timetable.early(order) if timetable else (),
        )
        cleared = clearances(schedule, terms)
        if self._strategies.explorative:
            joint = settings.constraint_rules == "paper"
            auction = current.auction = Auction(schedule, terms.coordinator, settings.seed, joint)
            cleared = [auction.explored(told, terms.seconds) for told in cleared]
            current.bidding = not auction.over
        current.clearances = {told.vehicle: told for told in cleared}
        return [*cleared] if current.bidding else [*cleared, schedule]

    def _tell_of_full(self, rings: list[list[int]]) -> None:
        """The proof of progress assumes that there are none."""
        for ring in rings:
            if ring not in self._full:
                names = ", ".join(map(str, ring))
                text = f"found vehicles {names} standing on each other's ways, with no room to move"
                self._membership.report("waiting_cycle", text, fault=False)
        self._full = rings

    def _limit(self, current: _Collection, now: float) -> int:
        if self._levels != "auto":
            return self._levels
        taken = [
            report.seconds if self._timed else SECONDS_PER_LEVEL + SECONDS_PER_EDGE * report.work
            for report in current.reports.values()
        ]
        if current.first.step:  # nothing comes before a rehearsal
            self._automatic.observe(current.first.step, max(taken, default=0.0))
        seconds = self._scenario.profile.step_time * (self._plans_due - REPORTS_DUE / 2)
        if self._timed and current.first.window:
            seconds = current.due(self._plans_due) - now
        return self._automatic.limit(seconds, len(self._allowed))


def _once_each(reports: Mapping[int, Report]) -> dict[Pair, Encounter]:
    """Of two reports on one pair, the first counts, unless it is a guess and the second is not."""
    encounters: dict[Pair, Encounter] = {}
    for vehicle, report in reports.items():
        for meeting in report.encounters:
            theirs = encounters.get((meeting.other, vehicle))
            if theirs is None or meeting.heard > theirs.heard:
                encounters.pop((meeting.other, vehicle), None)
                encounters[vehicle, meeting.other] = meeting
    return encounters
