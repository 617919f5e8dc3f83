"""Shunting out of any pose, and making room for it."""

import math

import pytest
from driving import CONVOY, OUTER_LANE, Fleet
from put_down import is_boxed_in, put_down

import pdmpc
from pdmpc_core.messages import Clearance, FleetState, Observation, Prediction
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.scenario.anchoring import anchors, footprint
from pdmpc_planner.policy.shunting import Shunter
from pdmpc_plant.tracking.link import SECOND


def shunted(fleet):
    return {v.plan.vehicle for s in fleet.all(FleetState) for v in s.vehicles if v.plan.off_route}


@pytest.mark.parametrize(("plant", "seed"), [("ideal", 1), ("ideal", 2), ("dynamic", 3)])
def test_a_car_that_is_put_down_anywhere_gets_back_on_a_route(plant, seed):
    fleet, cars = put_down(seed, vehicles=6, plant=plant)
    late = [pose for pose, seconds in cars.values() if seconds is None]
    assert all(is_boxed_in(fleet.scenario, pose) for pose in late)
    assert len(shunted(fleet)) >= 2 and fleet.overlapping_plans() == []
    assert not fleet.events("plan_rejected")


def test_a_car_across_a_road_that_is_hardly_wider_than_it_is_long_is_boxed_in():
    fleet, across = Fleet(vehicles=1), (2.25, 3.82, math.pi / 2)
    assert is_boxed_in(fleet.scenario, across)
    assert not is_boxed_in(fleet.scenario, (2.25, 3.82, math.pi))


def test_the_others_pass_a_car_that_is_boxed_in():
    route, pose = [5, 7, 59, 57, 74, 68, 66, 71, 19, 14, 16, 22], (2.5249, 0.571, -2.5975)
    entries = [{"id": 1, "start": 66}, {"id": 2, "start": 57, "reroute": True}]
    fleet = Fleet(fleet=[entry | {"route": route} for entry in entries])
    fleet.put_down({1: pose})
    assert is_boxed_in(fleet.scenario, pose) and fleet.drive(15)[2] > 3


def test_a_start_across_the_centre_line_drives():
    summary = pdmpc.simulate(fleet=[{"id": 1, "start": [1.6, 1.99, 0.2], "goal": 64}])
    assert (summary.arrived, summary.off_road, summary.faults) == (1, 0, {})


def test_a_car_that_faces_the_wrong_way_returns_to_its_listed_route():
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}])
    fleet.put_down({1: (2.1, 3.0, math.pi / 2)})
    fleet.drive(20)
    plan = fleet.states[1].plan
    assert plan.route == fleet.scenario.missions[1].route and not plan.detour
    assert fleet.drive(2)[1] > 1.3


def test_a_car_with_a_wheel_over_the_edge_drives_on_and_one_beside_the_road_does_not():
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}])
    fleet.put_down({1: (2.0, 3.95, 0.0)})
    assert fleet.drive(8)[1] > 2 and not fleet.events("plan_rejected")
    assert anchors(fleet.scenario, 1, (2.0, 3.99, 0.0)) == (
        [],
        "vehicle 1 at (2.00, 3.99) is off the road",
    )


def test_a_car_that_all_but_touches_the_edge_drives_on():
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}])
    plan = fleet.states[1].plan._replace(x=2.25, y=3.9193, yaw=0.0)
    assert not fleet.scenario.body(plan.pose).overlaps(
        fleet.scenario.roadways.around(2, 4, fleet.scenario.route(RouteName(0))).edge
    )
    fleet.plant.plans.place(plan)
    assert fleet.drive(8)[1] > 2 and not fleet.events("plan_rejected")


def test_a_car_is_anchored_only_with_room_to_move():
    beside = {"id": 2, "start": [2.25, 3.73, 0], "speed": 0}
    fleet = Fleet(plant="dynamic", fleet=[{"id": 1, "route": OUTER_LANE, "start": 8}, beside])
    fleet.put_down({1: (2.25, 3.73 + 0.108 + 0.06 + 0.0015, 0.0)})
    while not fleet.events("car_anchored"):
        assert fleet.drive(0.2) and fleet.plant.time < 5
    first, second = (footprint(fleet.scenario, s.plan.pose) for s in fleet.states.values())
    assert first.distance(second) >= 0.7 * fleet.scenario.automaton.slack


def test_a_halted_car_is_waited_for_and_not_passed():
    queue = [{"id": k, "route": OUTER_LANE, "start": [3.3 - 0.9 * k, 3.895]} for k in (1, 2)]
    fleet = Fleet(plant="dynamic", fleet=queue)
    fleet.drive(1)
    fleet.plant._cars.testbed.silence(1, 2 * SECOND)
    assert min(fleet.drive(9).values()) > 1.5 and fleet.events("car_anchored")
    assert not any(state.vehicles[1].plan.detour for state in fleet.all(FleetState))


def hemmed_in():
    """Vehicle 1 stands askew before a wall, and can only back up, into a queue."""
    queue = [{"id": k, "route": OUTER_LANE, "start": [2.75 - 0.26 * k, 3.895]} for k in (1, 2, 3)]
    return Fleet(fleet=queue, obstacles=[{"x": 2.67, "y": 3.895, "length": 0.1}])


def test_those_behind_make_room():
    fleet = hemmed_in()
    assert min(fleet.drive(25).values()) > 2
    assert shunted(fleet) >= {1, 2} and fleet.overlapping_plans() == []


def test_nobody_backs_up_for_a_shunt_that_is_over():
    fleet = hemmed_in()
    while not fleet.states[2].plan.reverse:
        assert fleet.drive(0.2) and fleet.plant.time < 5
    fleet.tell("leave", vehicle=1)
    assert min(fleet.drive(0.2)[2] for _ in range(8)) == 0


def test_and_without_that_the_first_stays(monkeypatch):
    monkeypatch.setattr(Shunter, "_earlier", lambda *_: [])
    assert hemmed_in().drive(10)[1] < 0.1


class Deaf(Fleet):
    unheard = ()

    def delays(self, message, sender, receiver):
        return () if receiver == 1 and isinstance(message, self.unheard) else (0.0,)


@pytest.mark.parametrize("unheard", [object, Observation, Clearance, Prediction])
def test_a_planner_that_is_heard_but_cannot_hear_is_passed(unheard):
    fleet = Deaf(fleet=CONVOY)
    fleet.drive(1)
    fleet.unheard = unheard
    gained = fleet.drive(20)
    assert min(gained[2], gained[3]) > 5 and not fleet.events("deadlocked")
    assert fleet.events("planner_silent")[0].vehicle == 1
    fleet.unheard = ()
    assert fleet.drive(5)[1] > 2 and fleet.overlapping_plans() == []
