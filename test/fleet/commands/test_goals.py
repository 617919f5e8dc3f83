"""Goals and speeds that are given while the fleet drives."""

import math

import numpy as np
import pytest
from driving import ARMS, EASTWARDS, OUTER_LANE, Fleet
from errands import run_errands

import pdmpc
from pdmpc_plant.commands import goals

ALONE = [{"id": 1, "route": OUTER_LANE}]
NORTH_ARM, WEST = (2.325, 3.0), (0.255, 2.4)


def until_it_ends(fleet, ticket, seconds=40):
    end = fleet.time + seconds
    while ticket.state == "accepted" and fleet.time < end:
        fleet.step()
    return ticket.state, ticket.reason


@pytest.mark.parametrize("more", [{}, {"plant": "dynamic"}, {"rules": "paper"}])
def test_a_vehicle_drives_to_its_goal_and_waits_for_the_next(more):
    with pdmpc.Simulation(fleet=ALONE, **more) as fleet:
        fleet.step(1)
        for place in NORTH_ARM, (2.325, 2.7):  # the second lies just behind the first
            assert until_it_ends(fleet, fleet.command("goal", vehicle=1, place=place)) == (
                "done",
                "",
            )
            there = fleet.vehicles[1]
            assert math.dist(there[:2], place) < 0.1 and abs(there.yaw - math.pi / 2) < 0.25
            fleet.step(1.4)
            assert fleet.vehicles[1].status == "parked" and not fleet.finished
            assert math.dist(fleet.vehicles[1][:2], there[:2]) < 0.02
    summary = fleet.close()
    assert (summary.goals_reached, summary.arrived, summary.faults) == (2, 0, {})
    assert summary.longest_standstill < 1.5 and not summary.partial


def test_each_goal_of_a_busy_fleet_is_reached():
    run = run_errands(10, vehicles=6)
    assert len(run.misses) == run.given > 7 and max(run.misses) < 0.2
    assert (run.summary.collisions, run.summary.faults) == (0, {})


def test_the_yaw_picks_the_lane_in_a_crossing():
    for yaw in 0.0, math.pi / 2:
        with pdmpc.Simulation(fleet=ALONE) as fleet:
            until_it_ends(fleet, fleet.command("goal", vehicle=1, place=(2.325, 1.925, yaw)))
            assert fleet.vehicles[1].yaw == pytest.approx(yaw, abs=0.2)


@pytest.mark.parametrize(
    ("fields", "reason", "words"),
    [
        ({"place": (1.2, 3.0)}, "off_road", r"vehicle 1 at \(1.20, 3.00\) is off the road"),
        ({"place": (2.325, 2.9)}, "obstructed", "taken by an obstacle"),
        ({"lanelets": 12}, "closed", "lanelet 12, which is closed"),
        ({"lanelets": 17}, "unreachable", "no open road leads to lanelet 17"),
        ({"lanelets": 999}, "unknown_lanelet", "no lanelet 999"),
        ({"place": WEST, "vehicle": 7}, "not_in_fleet", "vehicle 7 is not in the fleet"),
        ({"place": (1, math.nan)}, "malformed", r"place\[1\]"),
        ({"place": (1,)}, "malformed", r"\[x, y\]"),
        ({}, "malformed", "either a place or one lanelet"),
        ({"place": WEST, "speed": 0}, "malformed", "goal takes no speed"),
    ],
)
def test_a_refusal_gives_its_cause_and_the_vehicle_goes_on_as_before(fields, reason, words):
    ends = []
    for tried in True, False:
        with pdmpc.Simulation(fleet=ALONE, obstacles=ARMS[:1]) as fleet:
            fleet.command("close", lanelets=[11, 12, 26])
            earlier = fleet.command("goal", vehicle=1, lanelets=56)
            if tried:
                with pytest.raises(pdmpc.CommandError, match=words) as refusal:
                    fleet.command("goal", **{"vehicle": 1} | fields)
                assert refusal.value.reason == reason
            fleet.step(1)
            ends.append((earlier.state, fleet.vehicles))
    assert ends[0] == ends[1] and ends[0][0] == "accepted"


def test_a_goal_ends_when_it_is_replaced_or_cancelled_and_the_vehicle_can_carry_on():
    with pdmpc.Simulation(fleet=ALONE) as fleet:
        first = fleet.command("goal", vehicle=1, place=WEST)
        second = fleet.command("goal", vehicle=1, place=NORTH_ARM)
        fleet.step(4)
        fleet.command("cancel", vehicle=1)
        assert (first.reason, second.state, second.reason) == ("superseded", "failed", "cancelled")
        fleet.step(2)
        assert (fleet.vehicles[1].speed, fleet.vehicles[1].status) == (0, "parked")
        fleet.command("carry_on", vehicle=1)
        fleet.step(25)
        x, y, _, speed, _ = fleet.vehicles[1]
        assert speed > 0.5 and max(abs(x - 2.25) / 2.15, abs(y - 2) / 1.9) > 0.85  # on the ring
        last = fleet.command("goal", vehicle=1, place=NORTH_ARM)
    assert last.reason == "run_ended" and fleet.close().faults == {}


def test_a_vehicle_with_no_way_back_is_told_so():
    with pdmpc.Simulation(fleet=[{**ALONE[0], "reroute": True}]) as fleet:
        until_it_ends(fleet, fleet.command("goal", vehicle=1, lanelets=11))
        fleet.command("close", lanelets=[25, 26, 72, 17, 18, 73])
        with pytest.raises(pdmpc.CommandError, match="no open road leads vehicle 1 back"):
            fleet.command("carry_on", vehicle=1)


def test_a_goal_fails_when_its_road_closes_or_another_vehicle_stays_on_it(monkeypatch):
    for patience in "GIVE_UP_AFTER", "TRY_FOR":  # a vehicle that is stuck is costly to simulate
        monkeypatch.setattr(goals, patience, getattr(goals, patience) // 3)
    parked = {"id": 2, "start": [*NORTH_ARM, math.pi / 2], "speed": 0}
    with pdmpc.Simulation(fleet=[*ALONE, parked]) as fleet:
        ticket = fleet.command("goal", vehicle=1, lanelets=17)
        fleet.command("close", lanelets=[11, 12, 26])
        assert until_it_ends(fleet, ticket, 1) == ("failed", "unreachable")
        ticket = fleet.command("goal", vehicle=1, place=NORTH_ARM)
        assert until_it_ends(fleet, ticket, 45) == ("failed", "blocked")
    assert fleet.close().collisions == 0


def test_the_speed_follows_its_command_and_the_run_outlasts_a_trip():
    trip = {"id": 2, "route": EASTWARDS}
    with pdmpc.Simulation(fleet=[*ALONE, trip], automaton={"kind": "realistic"}) as fleet:
        for wanted in 0.3, 0.0, 0.6:
            fleet.command("speed", vehicle=1, speed=wanted)
            fleet.step(3)
            speeds = [fleet.step() or fleet.vehicles[1].speed for _ in range(10)]
            assert np.mean(speeds) == pytest.approx(wanted, abs=0.06)
        assert "top speed of 0.768" in fleet.command("speed", vehicle=1, speed=5).text
        with pytest.raises(pdmpc.CommandError, match="vehicle 2 has left the road"):
            fleet.command("goal", vehicle=2, place=WEST)
    assert (fleet.close().arrived, fleet.close().faults) == (1, {"command_refused": 1})


def test_a_restarted_planner_and_a_plant_of_its_own_keep_the_goal():
    fleet = Fleet(plant_each=True, vehicles=3, message_loss=0.05)
    fleet.drive(1)
    assert fleet.tell("goal", vehicle=2, place=WEST).reason == ""
    fleet.drive(1)
    fleet.start(2)
    fleet.drive(30)
    assert len(fleet.events("goal_reached")) == 1
    assert math.dist(fleet.states[2].plan.pose[:2], WEST) < 0.17


def test_a_goal_fails_when_its_vehicle_has_no_planner_any_more():
    fleet = Fleet(vehicles=2)
    fleet.drive(1)
    fleet.tell("goal", vehicle=1, place=WEST)
    del fleet.nodes[1]
    fleet.drive(35)
    (event,) = fleet.events("command_failed")
    assert "it has had no planner or no usable pose for 30 s" in event.text


def test_on_a_motorway_a_goal_beside_is_reached_and_one_behind_is_refused(reference_data):
    path = next(reference_data.rglob("DEU_A9-3_1_T-1.xml"))
    settings = {"map": str(path), "vehicles": 1, "recorded_traffic": False, "routes": "drawn"}
    with pdmpc.Simulation(**settings) as fleet:
        x, y, yaw, *_ = fleet.vehicles[1]
        ahead, right = np.array([[np.cos(yaw), np.sin(yaw)], [np.sin(yaw), -np.cos(yaw)]])
        with pytest.raises(pdmpc.CommandError, match="out of reach"):
            fleet.command("goal", vehicle=1, place=(x, y) - 30 * ahead)
        place = (x, y) + 90 * ahead + 3.5 * right
        assert until_it_ends(fleet, fleet.command("goal", vehicle=1, place=place)) == ("done", "")
        assert abs((fleet.vehicles[1][:2] - place) @ right) < 1.5
