"""SUMO as the yardstick, as the human drivers, and as the outside judge."""

import sys

import pytest
from driving import Fleet, scenario_of
from sumo_nets import four_arm_junction

import pdmpc
from pdmpc.study.sumo_alone import sumo_alone
from pdmpc_core.errors import InputError
from pdmpc_core.messages import FleetState
from pdmpc_plant.traffic.arrivals import Arrivals

pytest.importorskip("libsumo", reason="needs the extra `sumo`")


@pytest.fixture(scope="module")
def nets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nets")
    return {kind: four_arm_junction(folder, kind) for kind in ("priority", "static")}


def test_sumo_alone_gets_our_arrivals_and_a_red_light_delays_them(nets):
    demand = [{"from": "north-in", "to": "south-out", "rate": 600, "end": 40}]
    scenario = scenario_of(map="junction", demand=demand)
    come = len(list(Arrivals(scenario.streams[0], 0, scenario.settings.seed)))
    free, lit = (sumo_alone(scenario, net, 120) for net in nets.values())
    assert free.throughput == lit.throughput == come * 30 > 0
    assert free.mean_delay + 5 < lit.mean_delay
    assert sumo_alone(scenario, nets["static"], 44) == (0, None, come)
    assert sumo_alone(scenario, nets["static"], 120, {"Tau": 0.5}).mean_delay < lit.mean_delay


def flow(origin, destination, rate, share, **more):
    ends = {"from": f"{origin}-in", "to": f"{destination}-out"}
    return {**ends, "rate": rate, "hand_driven": share, **more}


def test_mixed_traffic_gets_through_and_neither_judge_finds_a_collision(nets):
    arms = "east", "north", "west", "south"
    demand = [
        flow(arm, arms[(k + turn) % 4], rate, 0.5)
        for k, arm in enumerate(arms)
        for turn, rate in ((1, 60), (2, 180), (3, 60))
    ]
    summary = pdmpc.simulate(
        map=str(nets["priority"]), drivers="sumo", demand=demand, duration=60, seed=4
    )
    assert (summary.sumo_collisions, summary.contacts, summary.faults) == (0, 0, {})
    assert summary.throughput / 60 > summary.arrived > 0


def test_sumo_reports_a_vehicle_that_heeds_nobody(nets):
    demand = [flow("north", "south", 1500, 0), flow("west", "east", 1500, 1)]
    summary = pdmpc.simulate(
        map=str(nets["priority"]), drivers="sumo", demand=demand, duration=40, rules="none"
    )
    assert 0 < summary.sumo_collisions <= summary.contacts + summary.collisions
    assert summary.exit_status and any("SUMO" in reason for reason in summary.failures)


def test_sumo_knows_where_a_vehicle_turns_all_through_the_junction(nets):
    import libsumo

    turns = ("east", "south"), ("north", "west"), ("south", "west")
    demand = [flow(*turn, 1500, 0) for turn in turns]
    fleet, routes = Fleet(map=str(nets["priority"]), drivers="sumo", demand=demand), set()
    for _ in range(50):
        fleet.drive(0.5)
        routes.update(map(libsumo.vehicle.getRoute, libsumo.vehicle.getIDList()))
    assert routes == {(f"{origin}-in", f"{destination}-out") for origin, destination in turns}


def test_sumos_lights_show_what_a_command_has_set(nets):
    demand = [flow("west", "east", 1500, 1)]
    fleet = Fleet(map=str(nets["static"]), drivers="sumo", demand=demand, planners=1)
    [light] = {
        line.light
        for line in fleet.scenario.road.stop_lines
        if (line.lanelet,) == fleet.scenario.road.names["west-in"]
    }
    fleet.drive(0.5)
    fleet.tell("light", light=light, colour="red")
    fleet.drive(30)
    head = max(fleet.last_state().obstacles, key=lambda car: car.x)
    assert head.stood > 5 and -12 < head.x < -7.2 - 2.25
    fleet.tell("light", light=light, colour="green")
    fleet.drive(15)
    assert any(state.trips for state in fleet.all(FleetState))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"map": "junction"}, "needs a SUMO net"),
        ({"traffic_rules": False}, "needs traffic_rules"),
        ({"junctions": "all-way-stop"}, "needs junctions: map"),
        ({"fleet": [{"id": 1, "start": 1, "cooperative": False}]}, "needs a demand with hand"),
        ({}, "SUMO is not installed"),
    ],
)
def test_what_sumo_cannot_run_is_refused(nets, monkeypatch, settings, words):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    usual = {"map": str(nets["priority"]), "demand": [flow("west", "east", 600, 1)]}
    with pytest.raises(InputError, match=words):
        Fleet(**usual | settings, drivers="sumo")


def test_in_a_bend_sumo_has_a_vehicles_nose_near_its_lane(nets):
    """It puts the tail as far beside the lane. The true nose swings out by 0.7 m."""
    import libsumo

    demand = [flow("west", "south", 1500, 0)]
    fleet, aside = Fleet(map=str(nets["priority"]), drivers="sumo", demand=demand), []
    for _ in range(40):
        fleet.drive(0.5)
        aside += map(libsumo.vehicle.getLateralLanePosition, libsumo.vehicle.getIDList())
    assert 0.1 < max(map(abs, aside)) < 0.5
