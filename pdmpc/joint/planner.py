"""Decides for all planners of a round at once: in the optimal order, and then centrally.

It takes the coordinator's clearances to the planners itself, asks them for trials, and has each
commit to one. So every plan passes its own planner's check, and the proof holds as it does for a
round that explores.
"""

from collections.abc import Iterator, Mapping, Sequence

from pdmpc.joint import optimal
from pdmpc.joint.centralized import Centralized, Subproblem
from pdmpc.joint.member import Member
from pdmpc_coordinator.exploration import groups_of, reordered
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Clearance, Machine, Message, Outcome, Plan, Schedule
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings.schema import PlanningSettings
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.protocol.planner import Planner
from pdmpc_planner.search.astar import Search


def joint_method(planning: PlanningSettings) -> str:
    """The setting that calls for it, or ""."""
    if planning.planner.use == "centralized":
        return "planning.planner: centralized"
    return "planning.prioritizer: optimal" if planning.prioritizer.use == "optimal" else ""


def refuse_as_nodes(planning: PlanningSettings) -> None:
    if method := joint_method(planning):
        raise InputError(f"{method} runs in one process only; use `pdmpc simulate` or a sweep")


def check_joint_method(scenario: Scenario) -> None:
    planning, count = scenario.settings.planning, len(scenario.vehicles) + len(scenario.joiners)
    if planning.prioritizer.use == "optimal" and count > optimal.MAX_VEHICLES:
        most = optimal.MAX_VEHICLES
        raise InputError(f"planning.prioritizer: optimal takes up to {most} vehicles, not {count}")
    unfit = {
        "planning.prioritizer: explorative": planning.prioritizer.use == "explorative",
        "the constraints previous-plan": scenario.settings.constraint_rules == "previous-plan",
        "automaton.kind: road": any(each.profile.kind == "road" for each in scenario.types),
    }
    for what in filter(unfit.get, unfit) if planning.planner.use == "centralized" else ():
        raise InputError(f"planning.planner: centralized does not work with {what}")


class JointPlanner:
    def __init__(self, scenario: Scenario, nodes: Mapping[int, Machine]) -> None:
        """`nodes` has the planners under their vehicles' ids."""
        planning = scenario.settings.planning
        self._nodes = nodes
        self._optimal = planning.prioritizer.use == "optimal"
        centralized = scenario.types if planning.planner.use == "centralized" else ()
        self._searches = {each: Search(each.automaton) for each in centralized}
        self._joint = scenario.settings.constraint_rules == "paper"

    def decide(
        self, schedule: Schedule, clearances: Sequence[Clearance], now: float
    ) -> tuple[Schedule, dict[int, list[Message]]]:
        """The schedule that was followed, and what each planner has to send."""
        cleared = dict(self._members(clearances, now))
        members = {vehicle: cleared[vehicle] for vehicle in schedule.vehicles if vehicle in cleared}
        schedule = reordered(schedule, self._best_places(schedule, members))
        decided: dict[int, Plan] = {}
        decisions: dict[int, Decision] = {}
        for vehicle in schedule.vehicles:
            if vehicle in members:
                decisions[vehicle] = members[vehicle].trial(decided).decision
                decided[vehicle] = decisions[vehicle].plan
        for group in groups_of(schedule.edges) if self._searches else ():
            if set(group) <= members.keys():
                decisions |= self._improved(
                    {v: members[v] for v in decided if v in group}, decisions
                )
        sent = {}
        for vehicle, member in members.items():
            decision = decisions[vehicle]._replace(work=member.work)
            sent[vehicle] = member.planner.commit(member.round, decision, 0.0)
        return schedule, sent

    def _members(self, clearances: Sequence[Clearance], now: float) -> Iterator[tuple[int, Member]]:
        for clearance in clearances:
            planner = self._nodes.get(clearance.vehicle)
            if isinstance(planner, Planner) and (current := planner.clear(clearance, now)):
                yield clearance.vehicle, Member(planner, current, clearance, self._joint)

    def _best_places(self, schedule: Schedule, members: Mapping[int, Member]) -> dict[int, int]:
        """The centralized planner starts from the best order too, where that can be had."""
        places: dict[int, int] = {}
        for group in groups_of(edge for edge in schedule.edges if edge.sequential):
            order = [vehicle for vehicle in schedule.vehicles if vehicle in group]
            small = self._optimal or len(group) <= optimal.MAX_VEHICLES
            try:
                if small and set(group) <= members.keys():  # or one of them does not answer
                    order = optimal.best_order({v: members[v] for v in order}, schedule.limit)
            except optimal.TooManyOrdersError:
                if self._optimal:
                    raise
            places |= {vehicle: place for place, vehicle in enumerate(order)}
        return places

    def _improved(
        self, members: Mapping[int, Member], decisions: Mapping[int, Decision]
    ) -> dict[int, Decision]:
        """The centralized plans of coupled vehicles, which are in the order of their decisions."""
        falls_back = self._joint and any(decisions[vehicle].is_void for vehicle in members)
        parts, decided = {}, dict[int, Plan]()
        for vehicle, member in members.items():
            own, decision, told = member.round.own, decisions[vehicle], member.clearance
            problem = member.planner.decider.joint_problem(
                member.round, *member.after(decided), decision
            )
            decided[vehicle] = known = decision.plan
            if falls_back:
                known = known._replace(trims=own.plan.trims) if problem else own.plan
            coupled = frozenset(told.predecessors + told.above + told.below)
            parts[vehicle] = Subproblem(own, known, problem, coupled)
        centralized = Centralized(self._searches, parts)
        plans, improved = centralized.solve(), {}
        for vehicle, member in members.items():
            if not (parts[vehicle].problem or falls_back):
                continue
            member.work += centralized.work[vehicle]
            plan, others = plans[vehicle], {v: plans[v] for v in parts[vehicle].coupled}
            decider, current = member.planner.decider, member.round
            if not decider.admits(current, member.clearance, others, plan):
                return {}
            outcome = Outcome.KEPT if plan.trims == current.own.plan.trims else Outcome.OPTIMAL
            if vehicle in centralized.cut_short:
                outcome = Outcome.BUDGET_SPENT
            cost = decider.cost(current, Decision(plan, outcome))
            improved[vehicle] = decisions[vehicle]._replace(plan=plan, outcome=outcome, cost=cost)
        return improved
