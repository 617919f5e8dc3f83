"""How long a vehicle takes on an empty road without lights and signs. Delays count from that."""

from dataclasses import replace

from pdmpc_core.messages import Plan, Task, VehicleState
from pdmpc_core.process import progress
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.entrances import entry_plans, exit_station, finishing_time
from pdmpc_core.scenario.gains import Progress
from pdmpc_core.scenario.ways import PATIENCE
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.method.turning import turned
from pdmpc_planner.policy.right_of_way import OnRoute
from pdmpc_planner.protocol.tools import problem_for
from pdmpc_planner.safety.constraints import Constraints


class EmptyRoad:
    """For one type of vehicle."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.obstacles or scenario.road.traffic or scenario.road.occupancies:
            road = replace(scenario.road, traffic=(), occupancies=())
            scenario = replace(scenario, road=road, obstacles=(), mixed=())
        self._scenario = scenario
        self._pose = problem_for(scenario)
        self._policy = Policy() if scenario.settings.progress_rules == "none" else OnRoute()

    def seconds(self, first: Plan, task: Task, station: float) -> float:
        """From the start of that plan, of which it drives one step, to a station of its route."""
        scenario, automaton = self._scenario, self._scenario.automaton
        step_time, task = (
            scenario.profile.step_time,
            task._replace(route=first.route, found=first.found),
        )
        plan, stood = first._replace(step=0, stalled=False, detour=(), halt=float("inf")), 0
        ground, waited = Progress(scenario.profile, plan), 0
        while (seconds := finishing_time(scenario, plan, station)) is None:
            if stood >= PATIENCE:  # it is at its goal, or would have to shunt
                speed = min(task.speed, automaton.top_speed)
                return (plan.step - stood) * step_time + (station - plan.station) / speed
            state = VehicleState(automaton.advanced(plan), waited=waited * step_time)
            problem = self._pose(
                Situation(Agent(scenario, state, task.speed), task), Constraints(()), 0.0, None
            )
            plan = (turned(problem) or problem.solve(self._policy.guide(problem))).plan
            waited = 0 if ground.gains(plan) else waited + 1
            stood = 0 if any(automaton.trims[trim].speed for trim in plan.trims[:2]) else stood + 1
        return seconds


def lone_trips(scenario: Scenario) -> list[float]:
    """In s, for each of the scenario's transits."""
    roads = {each: EmptyRoad(each) for each in set(map(scenario.driving, scenario.transits))}
    times = []
    for transit in scenario.transits:
        progress.note("driving each trip of the demand alone")
        own = scenario.driving(transit)
        route, vehicle = own.route(transit), next(v for v in own.spares if own.of(v) is own)
        plan = entry_plans(route, own, transit)[0]._replace(vehicle=vehicle)
        end = exit_station(route, own, transit.last)
        times.append(roads[own].seconds(plan, Task(transit.route), end))
    return times
