import copy
import threading

import pytest

import pdmpc
from pdmpc import Simulation

RUNS = {
    "lab": {"vehicles": 12},
    "lossy": {"vehicles": 8, "message_loss": 0.2, "message_delay": 0.05},
    "dynamic": {"vehicles": 3, "plant": "dynamic"},
    "traffic": {"map": "junction", "hand_driven": 0.3, "junctions": "actuated"},
    "robots": {"vehicles": 5, "vehicle": {"profile": "turtlebot"}},
    "explorative": {"vehicles": 6, "planning": {"prioritizer": "explorative"}},
    "centralized": {"vehicles": 2, "planning": {"planner": "centralized"}},
    "sampled": {"vehicles": 4, "planning": {"planner": "sampled", "prioritizer": "first-come"}},
}


def driven(simulation, steps):
    places = []
    for _ in range(steps):
        simulation.step()
        places.append((simulation.time, simulation.vehicles))
    return places


def figures(simulation):
    timed = "step_ms", "loop_seconds", "missed_deadlines"
    return {k: v for k, v in simulation.close().as_dict().items() if k not in timed}


@pytest.mark.parametrize("name", RUNS)
def test_a_copy_goes_on_as_the_original_would_whatever_other_copies_do(name):
    with Simulation(**RUNS[name]) as untouched, Simulation(**RUNS[name]) as original:
        expected = driven(untouched, 50)[20:]
        driven(original, 20)
        twin, stray = original.copy(), copy.deepcopy(original)
        stray.command("speed", vehicle=min(stray.vehicles), speed=0)
        assert driven(stray, 30) != expected
        assert driven(twin, 30) == expected == driven(original, 30)
        assert figures(twin) == figures(original) == figures(untouched)


def test_a_copy_leaves_the_outputs_and_the_tickets_of_the_original_alone(tmp_path):
    with Simulation(vehicles=2, csv=tmp_path / "a.csv", record=tmp_path / "bag") as original:
        ticket = original.command("goal", vehicle=1, place=(2.3, 3.0))
        original.step(1)
        with original.copy() as twin:
            twin.step(25)
        assert (twin.close().goals_reached, ticket.state) == (1, "accepted")
    assert pdmpc.load_bag(tmp_path / "bag").summary.duration == pytest.approx(1.2)
    assert (tmp_path / "a.csv").read_text().splitlines()[-1].startswith("1.20,")


def test_a_strategy_is_copied_with_its_state_or_named_as_the_obstacle():
    class Counting:
        calls = 0

        def prioritize(self, graph):
            self.calls += 1
            return graph.vehicles

    with Simulation(vehicles=2, planning={"prioritizer": (own := Counting())}) as original:
        calls = own.calls
        original.copy().step(1)
        assert own.calls == calls > 0
        own.lock = threading.Lock()
        with pytest.raises(pdmpc.InputError, match=r"cannot be copied.*lock"):
            original.copy()


def test_a_reset_run_is_a_new_one(tmp_path):
    with Simulation(vehicles=4, record=tmp_path / "bag") as simulation:
        first = driven(simulation, 10)
        simulation.command("speed", vehicle=1, speed=0)
        simulation.reset()
        assert pdmpc.load_bag(tmp_path / "bag").summary.steps == 11
        assert driven(simulation, 10) == first
        with pytest.raises(pdmpc.InputError, match="seed: expected a whole number"):
            simulation.reset(seed=-1)
        simulation.reset(seed=5)
        assert driven(simulation, 10) == driven(Simulation(vehicles=4, seed=5), 10) != first


def test_a_pause_and_an_emergency_stop_hold_until_it_is_resumed():
    with Simulation(vehicles=1) as original:
        original.step(2)
        steps = {}
        for order in "pause", "emergency_stop":
            halted = original.copy()
            getattr(halted, order)()
            speeds = [vehicles[1].speed for _, vehicles in driven(halted, 20)]
            steps[order] = speeds.index(0)
            assert not any(speeds[steps[order] :])
            halted.resume()
            halted.step(2)
            assert halted.vehicles[1].speed > 0
        assert steps["emergency_stop"] < steps["pause"]
    with pytest.raises(pdmpc.CommandError, match="over"):
        original.pause()
