"""One plant for each car, in one process."""

import json

import pytest
from driving import CONVOY, EASTWARDS, NORTHWARDS, Fleet, scenario_of

from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import COORDINATOR, Runner
from pdmpc_core.errors import RunError
from pdmpc_core.messages import FleetState, PartialState, Phase, Plan, Survey
from pdmpc_plant.protocol.plant import Plant
from pdmpc_plant.simulator.factory import make_cars


class Computers(Fleet):
    """Each car's plant and planner share one, and the coordinator has its own."""

    cut = frozenset()

    def delays(self, message, sender, receiver):
        return () if (abs(sender), abs(receiver)) in self.cut else (0.0,)


def summary_of(plant_each, **settings):
    scenario = scenario_of(**settings)
    observer = Observer(scenario, Outputs())
    Runner(scenario, observer.receive, plant_each).run()
    return observer.close()


@pytest.mark.parametrize("plant", ["ideal", "dynamic"])
def test_the_fleet_drives_as_well_as_on_one_plant(plant):
    shared, own = (summary_of(each, vehicles=3, duration=3, plant=plant) for each in (False, True))
    assert (own.collisions, own.faults, own.partial, own.steps) == (0, {}, False, 15)
    assert own.mean_speed == pytest.approx(shared.mean_speed, rel=0.02)


def test_the_run_ends_when_the_last_car_has_arrived():
    trips = [{"id": 1, "route": EASTWARDS}, {"id": 2, "route": NORTHWARDS, "speed": 0.4}]
    summary = summary_of(True, fleet=trips, duration=60)
    assert (summary.arrived, summary.partial) == (2, False) and summary.duration < 20


def test_plants_tell_each_other_no_plan():
    def holds_a_plan(value):
        return isinstance(value, Plan) or (
            isinstance(value, tuple) and any(map(holds_a_plan, value))
        )

    class Listening(Fleet):
        def delays(self, message, sender, receiver):
            if receiver == COORDINATOR or (receiver < 0 and sender != -receiver):
                overheard.append(message)
            return (0.0,)

    overheard = []
    Listening(plant_each=True, vehicles=4).drive(1)
    assert Survey in map(type, overheard) and not any(map(holds_a_plan, overheard))


def cuts():
    """Vehicle 1 heads the convoy, and its plant leads the others."""
    for a, b in (COORDINATOR, 1), (COORDINATOR, 2), (1, 2), (2, 3):
        yield from ({(a, b)}, {(b, a)}, {(a, b), (b, a)})


@pytest.mark.parametrize("cut", list(cuts()), ids=str)
def test_any_link_may_be_cut_and_mended(cut):
    fleet = Computers(plant_each=True, fleet=CONVOY)
    fleet.drive(1.4)
    fleet.cut = cut
    fleet.drive(5)
    fleet.cut = set()
    assert min(fleet.drive(6).values()) > 1.5
    assert fleet.overlapping_plans() == []


def test_rounds_grow_longer_together_on_a_slow_network():
    fleet = Fleet(plant_each=True, vehicles=5, message_delay=0.15)
    fleet.drive(6)
    assert min(fleet.drive(8).values()) > 1.5 and fleet.overlapping_plans() == []


def test_nobody_moves_until_every_car_has_a_plant():
    fleet = Fleet(plant_each=True, vehicles=4, network={"startup_timeout": 3})
    del fleet.nodes[-2], fleet.nodes[-4]
    with pytest.raises(RunError, match="waiting for the plants of vehicles 2, 4"):
        fleet.drive(1)
    assert fleet.all(FleetState) == []


def another_plant(fleet, vehicle, **changes):
    scenario = fleet.scenario
    cars = make_cars(scenario, (vehicle,))
    return Plant(scenario, cars, 99, lockstep=False, monitored=False, **changes)


def test_plants_whose_clocks_differ_refuse_to_start():
    fleet = Fleet(plant_each=True, vehicles=2)
    fleet.nodes[-2] = another_plant(fleet, 2, wall_clock=0.5)
    with pytest.raises(RunError, match=r"clock of the plant of vehicle 2 is 0\.500 s ahead"):
        fleet.drive(1)


def test_plants_whose_settings_differ_refuse_to_start():
    fleet = Fleet(plant_each=True, vehicles=2)
    [survey] = another_plant(fleet, 2).wake(0.0)
    other = json.dumps(json.loads(survey.fingerprint) | {"seed": 5})
    fleet.plant.receive(survey._replace(fingerprint=other), 0.0)
    with pytest.raises(RunError, match=r"plant of vehicle 2 disagrees .* seed \(5 against 1\)"):
        fleet.drive(1)


def test_a_plant_that_comes_too_late_is_refused_and_stops_nobody():
    fleet = Fleet(plant_each=True, vehicles=3)
    fleet.drive(1)
    late = fleet.nodes[-2] = another_plant(fleet, 2)
    fleet.drive(1)
    assert late.farewell.exit_status == 2 and not late.started
    assert not any(plant.farewell for plant in fleet.plants.values())


def test_a_recording_says_which_car_it_lacks():
    scenario = scenario_of(vehicles=3, duration=25)
    observer, states = Observer(scenario, Outputs()), []
    runner = Runner(scenario, states.append, plant_each=True)
    runner.run(until=1)
    del runner.nodes[-3]
    runner.run()
    for state in states:
        observer.receive(state)
    last = [state for state in states if isinstance(state, FleetState)][-1]
    assert last.moved == (1, 2) and last.step > 10
    assert observer.close().partial


def test_one_plant_ends_the_run_for_all():
    fleet = Fleet(plant_each=True, vehicles=2)
    fleet.drive(1)
    *_, notice = fleet.plants[-2].finish()
    [last] = [m for m in fleet.plant.receive(notice, fleet.now) if isinstance(m, PartialState)]
    assert last.state.phase == Phase.FINISHED and fleet.plant.farewell.exit_status == 0
