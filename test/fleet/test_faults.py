import math
import random

import numpy as np
import pytest
from driving import Fleet, scenario_of

from pdmpc.runner import COORDINATOR, PLANT
from pdmpc_core.errors import RunError
from pdmpc_core.messages import (
    Assignment,
    FleetState,
    Heartbeat,
    Proposal,
    Report,
    Role,
    Status,
    Tick,
)
from pdmpc_planner import constraints
from pdmpc_planner.planner import Planner


class Stormy(Fleet):
    """Loses, delays, reorders and duplicates messages, cuts links, and restarts nodes."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.loss, self.delay, self.cut = 0.0, 0.0, set()
        super().__init__(seed=seed, levels=draw.choice([1, 2, 4, 0]))

    def delays(self, message, address):
        if not self.plant.started:
            return (0.0,)
        if (type(message), address) in self.cut:
            return ()
        copies = [self.draw.random() >= self.loss, self.draw.random() < 0.1]
        return [self.delay * self.draw.random() ** 4 for arrives in copies if arrives]

    def weather(self, seconds):
        draw, addresses = self.draw, [COORDINATOR, *self.scenario.vehicles]
        self.drive(1.6)
        for _ in range(seconds):
            self.loss, self.delay = draw.choice([0, 0.05, 0.2, 0.5]), draw.choice([0, 0.02, 0.5])
            self.cut = {
                (draw.choice([Tick, Assignment, Proposal]), draw.choice([PLANT, *addresses]))
            }
            victim = draw.choice(addresses)
            self.nodes.pop(victim, None)
            if draw.random() < 0.5:
                self.start(victim)
            command = draw.choice(["resume"] * 12 + ["pause", "emergency_stop"])
            getattr(self.plant, command)()
            self.drive(1)


@pytest.mark.parametrize("seed", range(1, 7))
def test_all_plans_are_disjoint_at_every_step_whatever_fails(seed):
    fleet = Stormy(seed)
    fleet.weather(7)
    assert fleet.overlapping_plans() == []
    assert np.mean([state.motion[3::4].mean() for state in fleet.all(FleetState)]) > 0.1


def test_they_are_not_if_plans_of_lower_priority_are_ignored(monkeypatch):
    def careless(scenario, coupled, assignment, courses):
        above = [other for other in coupled if other.vehicle not in assignment.below]
        return constraints.reserving(scenario, above, assignment, courses)

    def overlaps(seed):
        fleet = Stormy(seed)
        fleet.weather(7)
        return fleet.overlapping_plans()

    monkeypatch.setitem(constraints.RULES, "reservations", careless)
    assert any(map(overlaps, range(1, 7)))


@pytest.mark.parametrize(
    ("fault", "least"), [({"message_loss": 0.05}, 4.5), ({"message_delay": 0.5}, 0.5)]
)
def test_the_fleet_drives_on_a_bad_network(fault, least):
    fleet = Fleet(vehicles=10, **fault)
    fleet.drive(6)
    assert np.mean(list(fleet.drive(8).values())) > least
    assert fleet.events("plan_missing") and fleet.overlapping_plans() == []


def test_a_vehicle_whose_planner_died_stops_is_passed_and_rejoins():
    fleet = Fleet(vehicles=10)
    fleet.drive(5)
    del fleet.nodes[3]
    fleet.drive(3)
    assert fleet.plant.ledger.states[3].status == Status.SILENT
    gained = fleet.drive(15)
    assert gained.pop(3) == 0 and min(gained.values()) > 4
    fleet.start(3)
    assert fleet.drive(6)[3] > 2
    assert fleet.events("planner_silent") and fleet.events("node_restarted")
    assert fleet.overlapping_plans() == []


def test_without_the_coordinator_everyone_stops_and_then_resumes():
    fleet = Fleet(vehicles=5)
    fleet.drive(2)
    del fleet.nodes[COORDINATOR]
    fleet.drive(2)
    assert set(fleet.drive(12).values()) == {0}
    assert fleet.events("coordinator_silent") and not fleet.events("deadlocked")
    fleet.start(COORDINATOR)
    assert min(fleet.drive(4).values()) > 1


@pytest.mark.parametrize(("command", "distance"), [("pause", 1.25), ("emergency_stop", 0.33)])
def test_a_held_fleet_stops_and_resumes(command, distance):
    fleet = Fleet(vehicles=10)
    fleet.drive(3)
    getattr(fleet.plant, command)()
    assert max(fleet.drive(2).values()) < distance
    assert set(fleet.drive(1).values()) == {0}
    fleet.plant.resume()
    assert min(fleet.drive(5).values()) > 1
    motion = np.hstack([s.motion.reshape(10, -1, 4) for s in fleet.all(FleetState)])
    assert np.linalg.norm(np.diff(motion[..., :2], axis=1), axis=2).max() <= 0.8 * 0.02 + 1e-9


class Garbling(Fleet):
    """Spoils each message of one type that concerns vehicle 1."""

    def __init__(self, kind, spoil):
        self.kind, self.spoil = kind, spoil
        super().__init__(vehicles=3)

    def send(self, messages):
        def concerned(m):
            return isinstance(m, self.kind) and getattr(m, "plan", m).vehicle == 1

        super().send(
            [self.spoil(m) if self.plant.started and concerned(m) else m for m in messages]
        )


def with_plan(**changes):
    return lambda proposal: proposal._replace(plan=proposal.plan._replace(**changes))


@pytest.mark.parametrize(
    ("kind", "spoil", "event"),
    [
        (Proposal, with_plan(x=math.nan), "invalid_message"),
        (Proposal, with_plan(station=math.inf), "invalid_message"),
        (Proposal, with_plan(trims=()), "invalid_message"),
        (Proposal, with_plan(trims=(0, 6, 6, 6, 6, 6, 6, 6)), "invalid_message"),
        (Proposal, with_plan(trims=(0, 999, 0, 0, 0, 0, 0, 0)), "invalid_message"),
        (Proposal, with_plan(route=99), "invalid_message"),
        (Proposal, with_plan(vehicle=77), "unknown_vehicle"),
        (Proposal, with_plan(vehicle=2), "duplicate_node"),
        (Proposal, lambda m: m._replace(run=5), "foreign_run"),
        (Report, lambda m: m._replace(waited=math.nan), "invalid_message"),
        (Report, lambda m: m._replace(vehicle=77), "invalid_message"),
        (Report, lambda m: m._replace(run=5), "foreign_run"),
        (Tick, lambda m: m._replace(own=with_plan(yaw=math.nan)(m.own)), "invalid_message"),
        (Tick, lambda m: m._replace(neighbours=(m.own,)), "invalid_message"),
        (Tick, lambda m: m._replace(run=5), "foreign_run"),
        (Assignment, lambda m: m._replace(seconds=math.nan), "invalid_message"),
        (Assignment, lambda m: m._replace(run=5), "foreign_run"),
    ],
)
def test_a_spoilt_message_is_dropped_and_reported(kind, spoil, event):
    fleet = Garbling(kind, spoil)
    gained = fleet.drive(2)
    assert fleet.events(event)
    assert gained[1] == 0 and min(gained[2], gained[3]) > 0.5


def test_a_second_planner_for_one_vehicle_is_refused_while_the_first_drives_on():
    fleet = Fleet(vehicles=2)
    fleet.drive(1)
    beat = Heartbeat(0, Role.PLANNER, 1, 4711, fleet.scenario.fingerprint, ())
    assert fleet.plant.receive(beat, fleet.now) == []  # it might be a restart
    fleet.drive(2)
    [refusal] = fleet.plant.receive(beat, fleet.now)
    assert refusal.instance == 4711 and "vehicle 1 is already running" in refusal.text
    assert fleet.drive(2)[1] > 1 and fleet.events("duplicate_node")


@pytest.mark.parametrize(
    ("change", "named"),
    [({"planning": {"horizon": 5}}, r"planning.horizon \(5 against"), ({"map": "grid:1x1"}, "map")],
)
def test_nodes_that_differ_refuse_to_start_and_name_the_difference(change, named):
    fleet = Fleet(vehicles=2)
    fleet.nodes[2] = Planner(scenario_of(vehicles=2, duration=0, **change), 2, 99)
    with pytest.raises(RunError, match=f"vehicle 2 disagrees with the plant on .*{named}"):
        fleet.drive(1)


def test_nobody_moves_until_all_are_there_and_the_missing_are_named():
    fleet = Fleet(vehicles=4, network={"startup_timeout": 3})
    del fleet.nodes[2], fleet.nodes[4]
    with pytest.raises(RunError, match="the planners of vehicles 2, 4"):
        fleet.drive(1)
    assert fleet.all(FleetState) == []
