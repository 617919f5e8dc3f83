"""Vehicles that join and leave, and that the guarantee holds while they do."""

import math

import pytest
import referee
from driving import CONVOY, OUTER_LANE, Fleet
from overpass_maps import lane, text_of
from robots import Robot, RobotFleet

import pdmpc
from pdmpc.runner import COORDINATOR
from pdmpc_core.messages import CommandState, Prediction, Receipt, Status, Survey
from pdmpc_planner.protocol.neighbours import Neighbours
from pdmpc_plant.fleet.peers import Peers
from pdmpc_plant.fleet.tasks import Tasks


@pytest.mark.parametrize("plant", ["ideal", "dynamic"])
def test_one_joins_in_the_midst_of_traffic_and_another_leaves_and_returns(plant, tmp_path):
    with pdmpc.Simulation(fleet=CONVOY, plant=plant, csv=tmp_path / "run.csv") as fleet:
        fleet.step(1)
        place = fleet.vehicles[2][:2]
        tickets = [
            fleet.command("join", vehicle=40, place=place),
            fleet.command("leave", vehicle=1),
        ]
        for do, vehicle, words in ("join", 2, "has not left"), ("cancel", 1, "is leaving"):
            with pytest.raises(pdmpc.CommandError, match=words):
                fleet.command(do, vehicle=vehicle)
        fleet.step(6)
        assert list(fleet.vehicles) == [2, 3, 40]
        tickets.append(fleet.command("join", vehicle=1))
        fleet.step(4)
        assert [ticket.state for ticket in tickets] == ["done"] * 3
        assert [vehicle.speed > 0.25 for vehicle in fleet.vehicles.values()] == [True] * 4
    summary, motion = fleet.close(), referee.read_motion(tmp_path / "run.csv")
    assert (summary.vehicles, summary.arrived, summary.partial) == (4, 0, False)
    assert referee.collisions(tmp_path / "run.csv") == [] and summary.longest_standstill < 3
    assert math.dist(next(cars[40] for cars in motion.values() if 40 in cars)[:2], place) < 0.06


def test_a_join_onto_a_parked_car_fails_and_may_be_tried_elsewhere():
    with pdmpc.Simulation(fleet=[CONVOY[0] | {"speed": 0}]) as fleet:
        ticket = fleet.command("join", vehicle=9, place=CONVOY[0]["start"])
        fleet.step(33)
        assert (ticket.state, ticket.reason, list(fleet.vehicles)) == ("failed", "blocked", [1])
        ticket = fleet.command("join", vehicle=9, lanelets=60)
        fleet.step(3)
        assert (ticket.state, list(fleet.vehicles)) == ("done", [1, 9])
    assert fleet.close().collisions == 0


def test_one_joins_on_the_lanelet_that_is_named_and_not_on_the_floor_below(tmp_path):
    storeys = {n: lane((0, 0, z), (200, 0, z)) for n, z in ((1, 0), (2, 4))}
    (tmp_path / "storeys").write_text(text_of(storeys))
    fleet = Fleet(map=str(tmp_path / "storeys"), fleet=[{"id": 1, "route": [1], "speed": 0}])
    fleet.drive(0.5)
    fleet.tell("join", vehicle=9, lanelets=[2])
    assert fleet.drive(5)[9] > 1
    assert fleet.scenario.route(fleet.states[9].plan).itinerary.lanelets == (2,)


def outcome(fleet):
    receipt = fleet.all(Receipt)[-1]
    return CommandState(receipt.state).name.lower(), receipt.reason


@pytest.mark.parametrize("heard", [False, True])
def test_a_join_fails_if_its_planner_does_not_come_or_stay(heard):
    fleet = Fleet(fleet=[CONVOY[0] | {"speed": 0}], network={"startup_timeout": 5})
    fleet.drive(0.2)
    fleet.tell("join", vehicle=9, place=CONVOY[0]["start"])
    if heard:
        fleet.drive(1)
    del fleet.nodes[9]
    fleet.drive(4)
    assert outcome(fleet) == ("accepted", "")
    fleet.drive(28 if heard else 2)
    assert outcome(fleet) == ("failed", "absent")


@pytest.mark.parametrize(("place", "reason"), [(None, "absent"), ((1.0, 3.0, 0.0), "off_road")])
def test_a_join_fails_if_the_real_car_does_not_come_onto_the_road(place, reason):
    fleet = RobotFleet(fleet=CONVOY[:1], network={"startup_timeout": 2})
    fleet.drive(0.2)
    fleet.tell("join", vehicle=5)
    if place:
        fleet.robots[5] = Robot(place)
    fleet.drive(3)
    assert outcome(fleet) == ("failed", reason)


def test_a_leave_fails_if_the_vehicle_does_not_stop(monkeypatch):
    fleet = Fleet(fleet=CONVOY[:1])
    fleet.drive(1)
    monkeypatch.setattr(Tasks, "__getitem__", lambda tasks, vehicle: tasks.own[vehicle])
    fleet.tell("leave", vehicle=1)
    fleet.drive(31)
    assert outcome(fleet) == ("failed", "blocked")


def test_the_judge_counts_one_that_has_joined():
    with pdmpc.Simulation(fleet=CONVOY[2:], rules="none") as fleet:
        fleet.command("join", vehicle=9, place=(3.0, 3.895))
        fleet.step(0.8)
        fleet.command("speed", vehicle=9, speed=0)
        fleet.step(4)
    assert fleet.close().collisions == 1


@pytest.mark.parametrize("plant", ["ideal", "dynamic"])
def test_a_fleet_that_all_have_left_waits_for_the_next(plant):
    with pdmpc.Simulation(vehicles=1, plant=plant) as fleet:
        fleet.command("leave", vehicle=1)
        fleet.step(20 if plant == "ideal" else 3)
        assert fleet.vehicles == {} and not fleet.finished
        fleet.command("join", vehicle=2, lanelets=60)
        fleet.step(3)
        assert fleet.vehicles[2].speed > 0.25
    assert fleet.close().faults == {}


def test_one_that_has_joined_and_stands_is_passed_after_the_coordinator_restarts():
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE, "start": 84}])
    fleet.drive(0.2)
    fleet.tell("join", vehicle=9, place=(2.25, 3.895))
    fleet.drive(0.8)
    fleet.tell("cancel", vehicle=9)
    fleet.drive(2)
    fleet.start(COORDINATOR)
    assert fleet.drive(20)[1] > 9 and fleet.states[9].status == Status.PARKED


class OutOfTouch(Fleet):
    """Two cars with plants of their own. The second's plant and planner come to be unheard."""

    cut = False

    def __init__(self, other):
        super().__init__(True, fleet=[{"id": 1, "route": OUTER_LANE, "start": 30}, other])

    def delays(self, message, sender, receiver):
        return (
            ()
            if self.cut and abs(sender) == 2 and type(message) in (Survey, Prediction)
            else (0.0,)
        )


def sent_on_unheard():
    """Its last sighting says that it is parked, but it pulls out into the other's lane."""
    fleet = OutOfTouch({"id": 2, "route": [1, 2, 4, 6, 8, 60], "start": [2.4, 3.745], "speed": 0})
    fleet.drive(0.2)
    fleet.tell("cancel", vehicle=2)
    fleet.tell("speed", vehicle=1, speed=0)
    fleet.drive(2)
    fleet.cut = True
    for vehicle, speed in (1, 0.8), (2, 0.2):
        fleet.tell("speed", vehicle=vehicle, speed=speed)
    fleet.tell("carry_on", vehicle=2)
    fleet.drive(6)
    return fleet


def back_unheard():
    fleet = OutOfTouch({"id": 2, "route": OUTER_LANE, "start": 58})
    fleet.drive(0.2)
    fleet.tell("leave", vehicle=2)
    fleet.tell("speed", vehicle=1, speed=0)
    fleet.drive(2)
    fleet.cut = True
    fleet.tell("join", vehicle=2, place=(3.4, 3.86))
    fleet.drive(0.8)
    fleet.tell("speed", vehicle=2, speed=0)
    fleet.tell("speed", vehicle=1, speed=0.8)
    fleet.drive(5)
    return fleet


def trusting(self, sighting, allowed):
    return sighting.status == Status.PARKED or sighting.step >= allowed + 7


@pytest.mark.parametrize(
    ("scene", "mutation"),
    [
        (sent_on_unheard, (Neighbours, "rests", trusting)),
        (back_unheard, (Peers, "have_heard", lambda *_: True)),
    ],
)
def test_a_stale_sighting_does_no_harm_unless_its_rule_is_taken_out(scene, mutation, monkeypatch):
    fleet = scene()
    fleet.cut = False
    assert fleet.drive(3)[1] > 0.3 and fleet.overlapping_plans() == []
    assert fleet.states[2].status not in (Status.ADRIFT, Status.GONE)
    assert fleet.tell("join", vehicle=3).reason == "unsupported"
    monkeypatch.setattr(*mutation)
    fleet = scene()
    fleet.cut = False
    fleet.drive(1)
    assert fleet.overlapping_plans()
