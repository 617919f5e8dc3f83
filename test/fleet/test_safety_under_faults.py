"""The invariant of docs/safety.md, and that each of its rules is needed for it."""

import math
import random

import numpy as np
import pytest
from driving import Fleet

from pdmpc import runner
from pdmpc.runner import COORDINATOR
from pdmpc_coordinator.coordinator import Coordinator
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import (
    Clearance,
    FleetState,
    Heartbeat,
    Observation,
    Prediction,
    Proposal,
    Report,
    Status,
    Survey,
)
from pdmpc_planner import anchoring, constraints
from pdmpc_planner.neighbours import Neighbours
from pdmpc_plant.simulator.ideal import IdealCars

KINDS = (Observation, Prediction, Report, Clearance, Proposal, Survey)
SEEDS = range(1, 9)


class SlippingCars(IdealCars):
    """Any of them can be set adrift. It then stands near the end of its last plan."""

    def __init__(self, vehicles):
        super().__init__(vehicles)
        self.adrift = {}

    def resting_pose(self, vehicle):
        return self.adrift.get(vehicle)

    def anchor(self, vehicle, pose):
        del self.adrift[vehicle]


class Stormy(Fleet):
    """Loses, delays, reorders and duplicates messages, cuts links, and restarts nodes.

    Every fourth seed gives each car a plant of its own.
    """

    def __init__(self, seed, monkeypatch, **settings):
        self.draw = draw = random.Random(seed)
        self.loss, self.delay, self.cut, self.muted = {}, 0.0, set(), None
        self.cars = {}
        monkeypatch.setattr(runner, "make_cars", self._make_cars)
        super().__init__(seed % 4 == 0, seed=seed, levels=draw.choice([1, 2, 4, 0]), **settings)

    def _make_cars(self, scenario, vehicles):
        self.cars |= dict.fromkeys(vehicles, SlippingCars(vehicles))
        return self.cars[vehicles[0]]

    def delays(self, message, sender, receiver):
        if not self.plant.started:
            return (0.0,)
        unheard = type(message) is Heartbeat and self.nodes.get(sender) is self.muted
        if unheard or (sender, receiver) in self.cut:
            return ()
        copies = [self.draw.random() >= self.loss.get(type(message), 0), self.draw.random() < 0.1]
        return [self.delay * self.draw.random() ** 4 for arrives in copies if arrives]

    def weather(self, seconds=8):
        draw, vehicles = self.draw, self.scenario.vehicles
        # A coordinator that the plants do not hear is replaced at once, while all are under way.
        self.muted = self.nodes[COORDINATOR]
        self.drive(2.6)
        self.start(COORDINATOR)
        for second in range(seconds):
            self.loss = {kind: draw.choice([0, 0, 0.1, 0.5]) for kind in KINDS}
            self.delay = draw.choice([0, 0, 0, 0.02, 0.5]) * (second > 0)
            nodes = list(self.nodes)
            self.cut = {(draw.choice(nodes), draw.choice(nodes)) for _ in range(len(nodes))}
            self.cut |= {(deaf, other) for deaf in draw.sample(vehicles, 3) for other in nodes}
            victim = draw.choice([COORDINATOR, *vehicles])
            self.nodes.pop(victim, None)
            if victim == COORDINATOR or draw.random() < 0.5:
                self.start(victim)
            self.slip(draw.choice(vehicles))
            command = draw.choice(["resume"] * 12 + ["pause", "emergency_stop"])
            getattr(draw.choice(list(self.plants.values())), command)()
            self.drive(1)
        return self

    def slip(self, vehicle):
        plans = next(p.plans for p in self.plants.values() if vehicle in p.plans.states)
        x, y, yaw = self.scenario.automaton.poses(plans.states[vehicle].plan)[-1].tolist()
        if plans.states[vehicle].status != Status.ADRIFT:
            slid = self.draw.uniform(-0.1, 0.1)
            self.cars[vehicle].adrift[vehicle] = (
                x + slid * math.cos(yaw),
                y + slid * math.sin(yaw),
                yaw,
            )
            plans.set_adrift(vehicle)


@pytest.mark.parametrize("seed", SEEDS)
def test_all_plans_are_disjoint_at_every_step_whatever_fails(seed, monkeypatch):
    fleet = Stormy(seed, monkeypatch).weather()
    assert fleet.overlapping_plans() == []
    assert not (fleet.events("plans_overlap") or fleet.events("plan_rejected"))
    assert np.mean([state.motion[3::4].mean() for state in fleet.all(FleetState)]) > 0.1


@pytest.mark.parametrize("seed", [3, 4])
def test_so_they_are_with_the_kind_road(seed, monkeypatch):
    fleet = Stormy(seed, monkeypatch, automaton={"kind": "road"}).weather(4)
    assert fleet.overlapping_plans() == [] and fleet.last_state().step > 30
    assert not (fleet.events("plans_overlap") or fleet.events("plan_rejected"))
    assert np.mean([state.motion[3::4].mean() for state in fleet.all(FleetState)]) > 0.1


class Commanded(Stormy):
    """In that weather, vehicles are also stopped, sent elsewhere, taken out and put back."""

    def slip(self, vehicle):
        draw, vehicles = self.draw, (*self.scenario.vehicles[:6], 30)
        for do in draw.choices(["cancel", "carry_on", "goal", "leave", "join", "join"], k=6):
            place = {"lanelets": [draw.randint(1, 104)]} if do in ("goal", "join") else {}
            self.tell(do, vehicle=draw.choice(vehicles), **place)

    def _make_cars(self, scenario, vehicles):
        return IdealCars(vehicles)


@pytest.mark.parametrize("seed", [1, 4])
def test_so_they_are_under_commands(seed, monkeypatch):
    fleet = Commanded(seed, monkeypatch).weather()
    assert fleet.overlapping_plans() == [] and len(fleet.events("command")) > 15
    assert not (fleet.events("plans_overlap") or fleet.events("plan_rejected"))


def with_neighbours(change):
    def mutate(monkeypatch):
        def rule(own, neighbours):
            return constraints.reservations(own, [change(other) for other in neighbours])

        monkeypatch.setitem(constraints.RULES, "reservations", rule)

    return mutate


def replacing(owner, name, function):
    return lambda monkeypatch: monkeypatch.setattr(owner, name, function)


def only_the_new_plan(other):
    return other._replace(current=None) if other.new not in (None, other.current) else other


MUTATIONS = {
    "avoid only the new plan": with_neighbours(
        lambda other: other if other.lower else only_the_new_plan(other)
    ),
    "a restarted coordinator forgets who was allowed": replacing(
        Coordinator, "allowed_before", lambda self, step: dict.fromkeys(range(1, 21), 0)
    ),
    "trust a stale plan": replacing(Neighbours, "is_current", lambda *_: True),
    "take a silent vehicle for parked": replacing(Neighbours, "rests", lambda *_: True),
    "no reachable sets": with_neighbours(
        lambda other: other._replace(reach=Polygons()) if other.current else other
    ),
    "ignore lower priorities": with_neighbours(
        lambda other: other._replace(current=None) if other.lower else other
    ),
    "anchor anywhere": replacing(anchoring, "anchor_objection", lambda *_: ""),
}


@pytest.mark.parametrize("mutation", MUTATIONS)
def test_they_are_not_if_a_rule_is_taken_out(mutation, monkeypatch):
    MUTATIONS[mutation](monkeypatch)
    assert any(Stormy(seed, monkeypatch).weather().overlapping_plans() for seed in SEEDS)
