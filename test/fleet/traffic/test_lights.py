"""Lights and signs hold, as a referee sees who reads the cycles on its own."""

import math

import lights
import pytest
from driving import Fleet
from lit_maps import MAPS, lit_traffic

from pdmpc import simulate
from pdmpc_core.errors import CommandError
from pdmpc_core.maps import load_map
from pdmpc_core.messages import Colour, Command, FleetState, Schedule
from pdmpc_core.settings import Settings
from pdmpc_planner.method import halts
from pdmpc_plant.traffic.lights import Lights

# On the junction: the lanelets in and out, and the x at which the nose is on the eastern line.
EAST_TO_WEST, NORTH_TO_SOUTH = {"start": 1, "goal": 8}, {"start": 3, "goal": 6}
LIT = {"map": "junction", "junctions": "fixed-time"}
SHORT = [
    {"id": 1, "green": 6, "yellow": 3, "red": 11},
    {"id": 2, "green": 6, "yellow": 3, "red": 11, "offset": 10},
]


def light_of(fleet, lanelet):
    return next(x.light for x in fleet.scenario.road.stop_lines if x.lanelet == lanelet)


def line_x(fleet):
    return next(x.ends[0, 0] for x in fleet.scenario.road.stop_lines if x.lanelet == 1) + 2.25


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize("rules", [True, False])
def test_on_a_public_map_nobody_passes_on_red_unless_the_rules_are_off(
    name, rules, reference_data, tmp_path
):
    settings, lines = lit_traffic(reference_data / "maps" / name, 300, rules)
    summary = simulate(duration=24, csv=tmp_path / "run.csv", **settings)
    red = [is_red for _, is_red in lights.crossings(tmp_path / "run.csv", lines, 4.5)]
    assert red and any(red) != rules
    assert not (summary.collisions or summary.violations or summary.faults)


def on_red(tmp_path, cycles=SHORT, **settings):
    csv, road = tmp_path / "run.csv", load_map(Settings(**LIT))
    simulate(**LIT | settings, lights=cycles, duration=42, csv=csv)
    times = {
        c["id"]: lights.red_times(
            [(k, c[k]) for k in ("green", "yellow", "red")], c.get("offset", 0)
        )
        for c in cycles
    }
    return [is_red for _, is_red in lights.crossings(csv, lights.lines_of(road, times), 4.5)]


def test_no_plan_passes_on_red_although_messages_are_lost(tmp_path):
    red = on_red(tmp_path, demand_scale=0.7, message_loss=0.15)
    assert len(red) > 5 and not any(red)


def test_nor_if_a_queue_moves_off_more_slowly_than_its_cars_expect(tmp_path, monkeypatch):
    """They take every green and yellow for open, so only the test of the plan is left."""
    monkeypatch.setattr(halts, "_comes_too_late", lambda *given: given[-1].colour == Colour.RED)
    demand = [{"from": "east-in", "to": "west-out", "rate": 3000}]
    assert not any(on_red(tmp_path, demand=demand))
    monkeypatch.setattr(halts, "_runs_red", lambda *_: False)
    assert any(on_red(tmp_path, demand=demand))


@pytest.mark.parametrize(("x", "stops"), [(70, True), (30, False)])
def test_on_yellow_a_car_stops_if_it_can_in_comfort(x, stops):
    entry = {"id": 1, "start": [x + 7, 1.6, math.pi], "goal": 8, "start_speed": 13}
    fleet = Fleet(**LIT, fleet=[entry])
    light = light_of(fleet, 1)
    fleet.drive(0)
    fleet.tell("light", light=light, colour="green")
    fleet.drive(0.5)
    fleet.tell("light", light=light, colour="red")
    fleet.drive(3 + 9 * stops)
    (motion,) = fleet.motion()
    assert (motion[-1, 0] > line_x(fleet)) == stops
    assert (motion[-1, 3] == 0) == stops
    assert max(motion[:-25, 3] - motion[25:, 3]) / 0.5 <= 4 * halts.COMFORT + 1


def test_a_long_red_is_no_deadlock_and_nobody_gives_way_to_one_who_waits_at_it():
    cross = {"id": 2, "speed": 0, "start": [-1.6, 30], "goal": 6}
    waiting = {"id": 1, "start": [25, 1.6], "goal": 8, "priority": 1}
    fleet = Fleet(**LIT, fleet=[waiting, cross])
    fleet.drive(0)
    fleet.tell("light", light=light_of(fleet, 1), colour="red")
    fleet.tell("light", light=light_of(fleet, 3), colour="green")
    fleet.drive(36)
    fleet.tell("speed", vehicle=2, speed=10)
    assert fleet.drive(8)[2] > 45
    assert 0 < fleet.states[1].plan.x - line_x(fleet) < 2.5
    assert not fleet.events("deadlocked") and not fleet.states[1].plan.off_route
    fleet.tell("light", light=light_of(fleet, 1), colour="green")
    assert fleet.drive(5)[1] > 10


def test_a_car_stands_at_a_stop_sign_and_then_drives_on(monkeypatch):
    def slowest():
        fleet = Fleet(map="junction", junctions="all-way-stop", fleet=[{"id": 1} | EAST_TO_WEST])
        fleet.drive(22)
        (motion,) = fleet.motion()
        assert motion[-1, 0] < -10
        before = motion[:, 0] - line_x(fleet)
        return motion[(before > 0) & (before < 4.5), 3].min()

    assert slowest() == 0
    monkeypatch.setattr(halts, "_has_stopped", lambda *_: True)
    assert slowest() > 5


@pytest.mark.parametrize(("rules", "first"), [(True, 1), (False, 2)])
def test_the_minor_road_gives_way_although_its_car_is_nearer(rules, first):
    major, minor = {"id": 1, "start": [52, 1.6]}, {"id": 2, "start": [-1.6, 46]}
    entries = [EAST_TO_WEST | major, NORTH_TO_SOUTH | minor]
    fleet = Fleet(map="junction", traffic_rules=rules, fleet=entries)
    fleet.drive(12)
    east, north = fleet.motion()
    passed = (east[:, 0] < -1.6).argmax(), (north[:, 1] < 1.6).argmax()
    assert min(passed) > 0 and 1 + (passed[1] < passed[0]) == first
    assert not any(schedule.overruled for schedule in fleet.all(Schedule))


def test_lab_cars_with_inertia_obey_lights_too():
    summary = simulate(plant="dynamic", vehicles=10, junctions="fixed-time", duration=20)
    assert summary.longest_standstill > 5
    assert not (summary.violations or summary.collisions or summary.deadlocked)


def test_a_cycle_says_what_is_coming():
    signals = Lights(Fleet(**LIT, lights=SHORT, vehicles=1).scenario)
    assert signals.signal(1, 42.0) == pytest.approx((1, Colour.GREEN, 2, 4, 7, 18))
    assert signals.signal(1, 7.0) == pytest.approx((1, Colour.YELLOW, 1, 0, 2, 13))
    assert signals.signal(2, 0.0) == pytest.approx((2, Colour.RED, 1, 0, 0, 10))


@pytest.mark.parametrize("colour", ["red", "cycle"])
def test_no_command_turns_a_light_red_with_less_notice_than_a_plan_lasts(colour):
    signals = Lights(Fleet(**LIT, lights=SHORT, vehicles=1).scenario)
    signals.notice = 5.5
    signals.command(Command("light", light=1, colour="green"), 1.0)
    assert signals.signal(1, 11.0)[1:] == (Colour.GREEN, 11, math.inf, math.inf, math.inf)
    signals.command(Command("light", light=1, colour=colour), 11.0)
    assert [signals.signal(1, t).colour for t in (11, 16, 17)] == [2, 2, Colour.RED]
    assert signals.signal(1, 21).colour == (Colour.RED if colour == "red" else Colour.GREEN)
    with pytest.raises(CommandError, match="no light 9; it has 1, 2"):
        signals.command(Command("light", light=9, colour="red"), 0.0)


def test_plants_of_their_own_hold_the_light_that_the_leading_one_does():
    entries = [{"id": 1, "start": [-60, -1.6], "speed": 0}, {"id": 2} | EAST_TO_WEST]
    fleet = Fleet(plant_each=True, **LIT, fleet=entries)
    fleet.drive(0.5)
    fleet.tell("light", light=light_of(fleet, 1), colour="red")
    fleet.drive(18)
    assert 0 < fleet.states[2].plan.x - line_x(fleet) < 2.5


def test_an_actuated_light_gives_green_to_the_only_road_with_traffic():
    def finished(junctions):
        demand = [
            {"from": f"{arm}-in", "to": "west-out", "rate": 2400} for arm in ("east", "north")
        ]
        demand[0]["end"], demand[1]["begin"] = 10, 10
        fleet = Fleet(map="junction", junctions=junctions, demand=demand, seed=2)
        fleet.drive(40)
        assert not any(
            sum(signal.colour != Colour.RED for signal in state.signals) > 1
            for state in fleet.all(FleetState)
        )
        return sum(len(state.trips) for state in fleet.all(FleetState))

    assert finished("actuated") > finished("fixed-time")
