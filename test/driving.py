"""Fleets in one process, with their messages at hand."""

import itertools
import json
from functools import cache

import shapely

from pdmpc.runner import Runner
from pdmpc_core.messages import FleetState, Status
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_planner import planner


def scenario_of(**settings):
    return _scenario(json.dumps(settings, sort_keys=True))


@cache
def _scenario(text):
    return build_scenario(load_settings(None, json.loads(text)))


class Fleet(Runner):
    """A run that keeps what its sink gets."""

    def __init__(self, **settings):
        self.scenario = scenario_of(**({"duration": 0} | settings))
        self.messages = []
        super().__init__(self.scenario, self.messages.append)

    def all(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]

    def drive(self, seconds):
        """Drive on, and return how far each vehicle got along its route."""
        before = self.stations()
        self.run(until=self.plant.time + seconds - 1e-6)
        return {vehicle: station - before[vehicle] for vehicle, station in self.stations().items()}

    def stations(self):
        return {vehicle: state.plan.station for vehicle, state in self.plant.ledger.states.items()}

    def events(self, kind):
        return [e for state in self.all(FleetState) for e in state.events if e.kind == kind]

    def overlapping_plans(self):
        """(step, vehicle, vehicle) wherever two committed plans meet, judged by shapely."""
        found = []
        for state in self.all(FleetState):
            plans = [v.plan for v in state.vehicles if v.status != Status.GONE]
            outlines = [self.scenario.automaton.occupancies(plan) for plan in plans]
            for at_one_step in zip(*outlines, strict=True):
                shapes = [shapely.polygons(outline) for outline in at_one_step]
                pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
                found += [
                    (state.step, plans[a].vehicle, plans[b].vehicle) for a, b in pairs if a < b
                ]
        return found


def recorded_problems(seconds, **settings):
    """The automaton, and every problem that the planners posed in a run."""
    problems = []

    class Recording:
        def __init__(self, search):
            self.search = search

        def solve(self, problem, *limits):
            problems.append(problem)
            return self.search.solve(problem, *limits)

    fleet = Fleet(**settings)
    tools = planner.PlanningTools(fleet.scenario)
    tools.search = Recording(tools.search)
    for vehicle, instance in zip(fleet.scenario.vehicles, itertools.count(10**6)):
        fleet.nodes[vehicle] = planner.Planner(fleet.scenario, vehicle, instance, tools)
    fleet.run(until=0)
    problems.clear()  # of the rehearsal
    fleet.drive(seconds)
    return fleet.scenario.automaton, problems


def random_trims(automaton, draw, start, reverse=False):
    """The trims of a plan, drawn evenly from the maneuvers at each step."""
    trims = [start]
    for left in reversed(range(automaton.profile.horizon)):
        options = automaton.in_gear(trims[-1], reverse)
        trims.append(draw.choice([b for b in options if automaton.steps_to_rest[b] <= left]))
    return tuple(trims)
