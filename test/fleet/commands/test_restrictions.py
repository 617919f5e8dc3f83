"""Obstacles that appear and move while the fleet drives."""

import numpy as np
import pytest
import referee
import shapely
from driving import CONVOY, OUTER_LANE, Fleet

import pdmpc
from pdmpc_core.messages import FleetState


@pytest.mark.parametrize(
    ("ahead", "plant"), [(0.0, "ideal"), (0.5, "ideal"), (1.5, "ideal"), (0.5, "dynamic")]
)
def test_an_added_obstacle_is_never_touched_even_if_it_falls_on_a_car(ahead, plant, tmp_path):
    with pdmpc.Simulation(fleet=CONVOY[::2], record=tmp_path / "bag", plant=plant) as fleet:
        fleet.step(1)
        x, y, *_ = fleet.vehicles[1]
        road = shapely.LineString([(x, y), (3.15, 3.89), (3.88, 3.72), (4.36, 2.95)])
        place = road.interpolate(ahead).coords[0]
        fleet.command("add_obstacle", name="<b>cone", place=place, length=0.08, width=0.08)
        fleet.step(9)
        fleet.command("remove_obstacle", name="<b>cone")
        fleet.step(3)
        assert all(vehicle.speed > 0.2 for vehicle in fleet.vehicles.values())
        with pytest.raises(pdmpc.CommandError, match="no obstacle has been added as '<b>cone'"):
            fleet.command("remove_obstacle", name="<b>cone")
    run = pdmpc.load_bag(tmp_path / "bag")
    assert (run.summary.contacts, run.summary.collisions) == (0, 0)
    assert run.traffic["time"].min() < 6 and run.traffic["time"].max() == pytest.approx(10)
    there = run.motion[(run.motion["time"] > run.traffic["time"].min()) & (run.motion["time"] < 10)]
    assert np.hypot(there["x"] - place[0], there["y"] - place[1]).min() > 0.09


def test_with_a_plant_for_each_car_an_obstacle_waits_for_all_of_them():
    fleet = Fleet(plant_each=True, fleet=CONVOY)
    fleet.drive(1)
    fleet.tell("add_obstacle", name="cone", place=fleet.states[3].plan.pose)
    fleet.drive(4)
    placed = [state for state in fleet.all(FleetState) if state.obstacles]
    cone = placed[0].obstacles[0]
    poses = np.vstack([state.motion.reshape(-1, 4) for state in placed])
    assert np.hypot(poses[:, 0] - cone.x, poses[:, 1] - cone.y).min() > 0.22


@pytest.mark.parametrize("plant", ["ideal", "dynamic"])
def test_an_obstacle_that_is_moved_in_every_step_is_recorded_and_counted(plant, tmp_path):
    parked = [{"id": 1, "route": OUTER_LANE, "start": [2.5, 3.895], "speed": 0}]
    places = [(x, 3.895) for x in np.linspace(1.5, 3.5, 21)]
    with pdmpc.Simulation(fleet=parked, plant=plant, record=tmp_path / "bag") as fleet:
        for place in places:
            fleet.command("add_obstacle", name="walker", place=place, length=0.05, width=0.05)
            fleet.step(0.2)
    run = pdmpc.load_bag(tmp_path / "bag")
    assert run.traffic["x"][:20] == pytest.approx([x for x, _ in places[1:]])
    assert (len(set(run.traffic["id"])), run.summary.contacts) == (1, 1)


def test_a_moved_obstacle_touches_nothing_between_its_places():
    with pdmpc.Simulation(fleet=[CONVOY[0] | {"speed": 0}]) as fleet:
        for x in (2.2, 3.2, 2.2):
            fleet.command("add_obstacle", name="cart", place=(x, 3.895))
            fleet.step(1)
    assert fleet.close().contacts == 0


def test_with_a_plant_for_each_car_a_moving_obstacle_is_seen_and_avoided():
    fleet = Fleet(plant_each=True, fleet=CONVOY[:2])
    fleet.drive(0.2)
    for step in range(20):
        fleet.tell("add_obstacle", name="cart", place=(4.4, 2.6 - 0.01 * step, 1.57))
        fleet.drive(0.2)
    seen = [state for state in fleet.all(FleetState) if state.obstacles]
    assert len({state.obstacles[0].y for state in seen}) >= 18
    for state in seen:
        cart = shapely.Polygon(state.obstacles[0].outline)
        assert not cart.intersects(referee.bodies(state.motion.reshape(-1, 4), 0.22, 0.1)).any()
