"""One round from a given state of the fleet, by any method."""

import math
import random
from dataclasses import replace

from driving import Fleet

from pdmpc.runner import Runner
from pdmpc_core.messages import FleetState
from pdmpc_core.settings.parameters import changed


def dense_states(seed, vehicles, count, **settings):
    """Scenarios with the plans of a few vehicles, which were close together in dense traffic."""
    planning = settings.pop("planning", {}) | {"prioritizer": "random"}
    fleet, draw = Fleet(seed=seed, vehicles=35, planning=planning, **settings), random.Random(seed)
    fleet.drive(2.4)
    for state in draw.choices(fleet.all(FleetState)[3:], k=count):
        plans = [car.plan._replace(step=0) for car in state.vehicles]
        middle = draw.choice([(2.25, 2.0), draw.choice(plans).pose[:2]])
        plans = sorted(plans, key=lambda plan: math.dist(plan.pose[:2], middle))[:vehicles]
        missions = {plan.vehicle: fleet.scenario.missions[plan.vehicle] for plan in plans}
        yield replace(fleet.scenario, missions=missions), plans


def next_round(scenario, plans, **planning):
    """Its messages, by type. The cars drive the plans for a step, and then take new ones."""
    settings = changed(scenario.settings, "planning", {"prioritizer": "constant"} | planning)
    scenario = replace(scenario, settings=settings)
    messages = {}

    def keep(message):
        if getattr(message, "plan", message).step == 1:
            messages.setdefault(type(message), []).append(message)

    runner = Runner(scenario, keep)
    for plan in plans:
        runner.plant.plans.place(plan)
    runner.run(until=scenario.profile.step_time - 1e-6)
    return messages


def next_cost(scenario, plans, **planning):
    [state] = next_round(scenario, plans, **planning)[FleetState]
    return sum(state.costs)
