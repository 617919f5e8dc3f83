"""SUMO as the yardstick, as the human drivers, and as the outside judge."""

import pytest
from driving import scenario_of
from sumo_nets import four_arm_junction

from pdmpc.study.sumo_alone import sumo_alone
from pdmpc_plant.traffic.arrivals import arrivals

pytest.importorskip("libsumo", reason="needs the extra `sumo`")


@pytest.fixture(scope="module")
def nets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nets")
    return {kind: four_arm_junction(folder, kind) for kind in ("priority", "static")}


def test_sumo_alone_gets_our_arrivals_and_a_red_light_delays_them(nets):
    demand = [{"from": "north-in", "to": "south-out", "rate": 600, "end": 40}]
    scenario = scenario_of(map="junction", demand=demand)
    come = len(list(arrivals(scenario.streams[0].flow, 0, scenario.settings.seed)))
    free, lit = (sumo_alone(scenario, net, 120) for net in nets.values())
    assert free.throughput == lit.throughput == come * 30 > 0
    assert free.mean_delay + 5 < lit.mean_delay
    assert sumo_alone(scenario, nets["static"], 44) == (0, None, come)
    assert sumo_alone(scenario, nets["static"], 120, {"Tau": 0.5}).mean_delay < lit.mean_delay
