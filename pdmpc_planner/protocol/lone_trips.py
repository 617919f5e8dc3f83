"""How long each trip of a demand takes on an empty road without lights and signs."""

from pdmpc_core.messages import Task, VehicleState
from pdmpc_core.process import progress
from pdmpc_core.road.mission import Transit
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.entrances import entry_plans, exit_station, finishing_time
from pdmpc_core.scenario.ways import PATIENCE
from pdmpc_planner.method.agents import Agent, Situation
from pdmpc_planner.method.problem import PoseProblem
from pdmpc_planner.policy.right_of_way import OnRoute
from pdmpc_planner.protocol.tools import problem_for
from pdmpc_planner.safety.constraints import Constraints


def lone_trips(scenario: Scenario) -> list[float]:
    """In s, for each of the scenario's transits."""
    types = list(map(scenario.driving, scenario.transits))
    poses = {each: problem_for(each) for each in set(types)}
    return [_seconds(t, poses[t], x) for t, x in zip(types, scenario.transits, strict=True)]


def _seconds(scenario: Scenario, pose: PoseProblem, transit: Transit) -> float:
    progress.note("driving each trip of the demand alone")
    route, task, stood = scenario.route(transit), Task(transit.route), 0
    vehicle = next(spare for spare in scenario.spares if scenario.of(spare) is scenario)
    plan = entry_plans(route, scenario, transit)[0]._replace(vehicle=vehicle)
    end = exit_station(route, scenario, transit.last)
    while (seconds := finishing_time(scenario, plan, end)) is None and stood < PATIENCE:
        own = Agent(scenario, VehicleState(scenario.automaton.advanced(plan)))
        problem = pose(Situation(own, task), Constraints(()), 0.0, None)
        plan = problem.solve(OnRoute().guide(problem)).plan
        stood = stood + 1 if scenario.automaton.rests(plan) else 0
    if seconds is None:  # it has to pass an obstacle, or to shunt
        return (plan.step - stood) * scenario.profile.step_time + (
            end - plan.station
        ) / scenario.automaton.top_speed
    return seconds
