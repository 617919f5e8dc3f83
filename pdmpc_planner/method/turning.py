"""Turning on the spot. The cost knows only positions, so no search would begin to."""

import math

from pdmpc_core.messages import Outcome, Task
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.search.moves import spin

ASKEW = math.radians(50)  # from its way, beyond which it turns before it drives


def angle_to_turn(own: Agent, task: Task) -> float | None:
    """To the yaw of its goal, or to face its way or a goal behind it; None if it need not."""
    scenario, plan, way = own.scenario, own.unannounced, own.way
    automaton = scenario.automaton
    if not automaton.spinning or plan.off_route or not automaton.stands(plan):
        return None
    there = scenario.at_place(plan, task)
    if there or own.fixed:
        yaw = task.yaw[0] if there and task.yaw else plan.yaw
    elif own.is_past_goal:
        x, y, _ = own.route.pose(own.route.goal)
        yaw = math.atan2(y - plan.y, x - plan.x)
    else:
        _, _, c, s = way.stations[min(max(round(way.here) + 1, 0), way.count - 1), :4].tolist()
        yaw = math.atan2(s, c)
    angle = math.remainder(yaw - plan.yaw, math.tau)
    due = not scenario.at_goal(plan, task) if there else abs(angle) > ASKEW
    return angle if due or not automaton.rests(plan) else None


def turned(problem: ControlProblem) -> Decision | None:
    """If it has to turn, and has the room or is turning already."""
    own, plan = problem.own, problem.plan
    if (angle := angle_to_turn(own, problem.situation.task)) is None:
        return None
    trims = spin(own.scenario.automaton, plan.trims[0], angle)
    if trims != plan.trims and problem.admits(trims):
        return Decision(plan._replace(trims=trims), Outcome.OPTIMAL)
    return None if own.scenario.automaton.rests(plan) else Decision(plan, Outcome.KEPT)
