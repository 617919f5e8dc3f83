import json
import math

import numpy as np
import pytest
from driving import CONVOY, Fleet, scenario_of

from pdmpc.runner import COORDINATOR
from pdmpc_core.errors import RunError
from pdmpc_core.messages import (
    Clearance,
    FleetState,
    Heartbeat,
    Observation,
    Prediction,
    Proposal,
    Report,
    Role,
    Sighting,
    Status,
)
from pdmpc_planner.protocol.planner import Planner


@pytest.mark.parametrize(
    ("fault", "least"), [({"message_loss": 0.05}, 4.5), ({"message_delay": 0.5}, 0.5)]
)
def test_the_fleet_drives_on_a_bad_network(fault, least):
    fleet = Fleet(vehicles=10, **fault)
    fleet.drive(6)
    assert np.mean(list(fleet.drive(8).values())) > least
    assert fleet.events("plan_missing") and fleet.overlapping_plans() == []


def test_a_vehicle_whose_planner_died_stops_is_passed_and_rejoins():
    fleet = Fleet(fleet=CONVOY)
    fleet.drive(1)
    del fleet.nodes[1]
    fleet.drive(3)
    assert fleet.states[1].status == Status.SILENT
    gained = fleet.drive(15)
    assert gained.pop(1) == 0 and min(gained.values()) > 4
    fleet.start(1)
    assert fleet.drive(6)[1] > 2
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


class Garbling(Fleet):
    """Spoils each message of one type that concerns vehicle 1."""

    def __init__(self, kind, spoil, vehicles=3):
        self.kind, self.spoil = kind, spoil
        super().__init__(vehicles=vehicles)

    def send(self, sender, messages):
        def concerned(m):
            return isinstance(m, self.kind) and 1 in (sender, getattr(m, "vehicle", 0))

        spoilt = [self.spoil(m) if self.plant.started and concerned(m) else m for m in messages]
        super().send(sender, spoilt)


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
        (Report, lambda m: m._replace(vehicle=0), "invalid_message"),
        (Report, lambda m: m._replace(run=5), "foreign_run"),
        (Observation, lambda m: m._replace(own=with_plan(yaw=math.nan)(m.own)), "invalid_message"),
        (
            Observation,
            lambda m: m._replace(sightings=(Sighting(1, 0, 0, 0, 0, 0, True),)),
            "invalid_message",
        ),
        (Observation, lambda m: m._replace(run=5), "foreign_run"),
        (Clearance, lambda m: m._replace(seconds=math.nan), "invalid_message"),
        (Clearance, lambda m: m._replace(idle=(2,)), "invalid_message"),
        (Clearance, lambda m: m._replace(run=5), "foreign_run"),
    ],
)
def test_a_spoilt_message_is_dropped_and_reported(kind, spoil, event):
    fleet = Garbling(kind, spoil)
    gained = fleet.drive(2)
    assert fleet.events(event)
    assert gained[1] == 0 and min(gained[2], gained[3]) > 0.5


@pytest.mark.parametrize(
    ("spoil", "event"),
    [
        (lambda m: m._replace(current=with_plan(x=math.nan)(m.current)), "invalid_message"),
        (lambda m: m._replace(current=with_plan(trims=(0, 999))(m.current)), "invalid_message"),
        (lambda m: m._replace(new_plan=(m.current.plan._replace(x=0.0),)), "invalid_message"),
        (lambda m: m._replace(run=5), "foreign_run"),
    ],
)
def test_a_spoilt_prediction_is_dropped_and_reported(spoil, event):
    fleet = Garbling(Prediction, spoil, vehicles=20)
    fleet.drive(1)
    assert fleet.events(event) and fleet.overlapping_plans() == []


def test_a_coordinator_that_was_replaced_is_not_taken_back():
    fleet = Fleet(vehicles=2)
    fleet.drive(1)
    frozen = fleet.nodes[COORDINATOR]
    fleet.start(COORDINATOR)
    fleet.drive(4)
    del fleet.nodes[COORDINATOR]
    fleet.drive(3)
    [refusal] = fleet.plant.receive(frozen.wake(fleet.now)[0], fleet.now)
    assert (refusal.exit_status, refusal.text) == (2, "the coordinator has been replaced")


def test_nodes_of_another_release_refuse_to_start_together():
    fleet = Fleet(vehicles=2)
    settings = json.loads(fleet.scenario.fingerprint)
    theirs = json.dumps(settings | {"release": "7.0"})
    [notice] = fleet.plant.receive(
        Heartbeat(fleet.plant.peers.run, Role.PLANNER, 1, 4711, theirs, ()), 0.0
    )
    assert (notice.instance, notice.exit_status) == (0, 2)
    assert f"1 runs release 7.0 of pdmpc, and the plant {settings['release']}" in notice.text


def test_a_second_planner_for_one_vehicle_is_refused_while_the_first_drives_on():
    fleet = Fleet(vehicles=2)
    fleet.drive(1)
    beat = Heartbeat(fleet.plant.peers.run, Role.PLANNER, 1, 4711, fleet.scenario.fingerprint, ())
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
