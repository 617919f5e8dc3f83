"""One vehicle's planner as a state machine: a tick gets a report, an assignment a proposal.

All that it needs comes with the tick, so a restarted planner simply carries on.
"""

import math

from pdmpc_core.membership import Membership
from pdmpc_core.messages import Assignment, Message, Notice, Proposal, Report, Role, Tick
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agents, Reservation, Situation
from pdmpc_planner.coupling import encounter
from pdmpc_planner.driving.driver import Driver
from pdmpc_planner.search.astar import Search

PREPARED_ROUTES = 64  # up to so many are built at the start, rather than when first met


class PlanningTools:
    """What planners in one process can share."""

    def __init__(self, scenario: Scenario) -> None:
        self.search = Search(scenario.automaton)
        self.agents = Agents(scenario)
        routes = {scenario.missions[vehicle].route for vehicle in scenario.vehicles}
        for index in routes if len(routes) <= PREPARED_ROUTES else ():
            scenario.route(index).prepare(driven=False)


class Planner:
    def __init__(
        self, scenario: Scenario, vehicle: int, instance: int, tools: PlanningTools | None = None
    ) -> None:
        self.vehicle = vehicle
        self._scenario = scenario
        self._tools = tools or PlanningTools(scenario)
        self._membership = Membership(scenario, Role.PLANNER, vehicle, instance)
        self._driver = Driver(scenario, vehicle, self._tools.search)
        self._round = 0, 0  # the latest run and round that was heard of
        self._open: tuple[Tick, Situation] | None = None  # waiting for its assignment
        self._blockers: tuple[int, ...] = ()
        scenario.route(scenario.missions[vehicle].route).prepare(driven=True)

    @property
    def deadline(self) -> float:
        return self._membership.deadline

    @property
    def farewell(self) -> Notice | None:
        return self._membership.farewell

    def wake(self, now: float) -> list[Message]:
        return self._membership.wake(now)

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Tick):
            return self._report(message, now)
        if isinstance(message, Assignment):
            return self._propose(message)
        if isinstance(message, Notice):
            self._membership.take_notice(message)
        return []

    def _report(self, tick: Tick, now: float) -> list[Message]:
        membership, scenario = self._membership, self._scenario
        if tick.instance != membership.instance:
            if membership.run not in (0, tick.run):
                membership.report("foreign_run", "dropped a tick from another run")
            return []
        if not membership.belongs(tick.run, now):
            return []
        if tick.run == self._round[0] and tick.round <= self._round[1]:
            return []
        agents = self._tools.agents.of((tick.own, *tick.neighbours), tick.step)
        if (
            agents is None
            or not tick.vehicle == agents[0].vehicle == self.vehicle
            or len({agent.vehicle for agent in agents}) < len(agents)
            or not math.isfinite(tick.window + sum(map(sum, tick.obstacles)))
        ):
            membership.report("invalid_message", f"dropped a malformed tick for step {tick.step}")
            return []
        own, neighbours = agents[0], []
        for other in agents[1:] if scenario.settings.rules != "none" else ():
            meeting = encounter(scenario, own, other)
            if meeting is not None:
                neighbours.append((meeting, other))
        self._round = tick.run, tick.round
        self._open = tick, Situation(own, neighbours, tick.obstacles)
        encounters = tuple([meeting for meeting, _ in neighbours])
        return [Report(*tick[:8], tick.own.waited, self._blockers, encounters)]

    def _propose(self, assignment: Assignment) -> list[Message]:
        if self._membership.run not in (0, assignment.run):
            self._membership.report("foreign_run", "dropped an assignment from another run")
        if self._open is None:
            return []
        tick, situation = self._open
        if assignment[:4] != (tick.run, tick.round, self.vehicle, tick.coordinator):
            return []
        reservations = self._courses(assignment, situation)
        if reservations is None or not assignment.seconds >= 0:
            text = f"dropped a malformed assignment for step {tick.step}"
            self._membership.report("invalid_message", text)
            return []
        self._open = None  # one proposal a round, so that all who hear of it hear the same
        decision = self._driver.decide(situation, assignment, reservations)
        self._blockers = decision.blockers
        return [Proposal(tick.run, tick.round, tick.instance, *decision)]

    def _courses(
        self, assignment: Assignment, situation: Situation
    ) -> dict[int, Reservation] | None:
        """Where the predecessors' new plans lead, or None if one of them is not sound."""
        reservations = {}
        if assignment.predecessors:
            known = {other.vehicle: other for _, other in situation.neighbours}
            for plan in assignment.predecessors:
                other = known.get(plan.vehicle)
                if other is not None:
                    reservation = other.after(self._scenario, plan)
                    if reservation is None:
                        return None
                    reservations[plan.vehicle] = reservation
        return reservations
