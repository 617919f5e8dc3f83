"""Lanelets that close and obstacles that appear while the fleet drives."""

import numpy as np
import pytest
import shapely
from driving import CONVOY, NORTHWARDS, OUTER_LANE, Fleet

import pdmpc
from pdmpc_core.messages import FleetState
from pdmpc_planner.driving import traffic

NORTH_ARM = shapely.box(2.27, 2.85, 2.53, 3.1)  # of lanelets 13 and 14


def visitors(fleet, since):
    steps = [s for s in fleet.all(FleetState) if s.time > since]
    rows = [zip(s.moved, s.motion.reshape(len(s.moved), -1, 4)[:, -1], strict=True) for s in steps]
    return {v for row in rows for v, (x, y, *_) in row if shapely.contains_xy(NORTH_ARM, x, y)}


@pytest.mark.parametrize("plant_each", [False, True])
def test_nobody_enters_closed_lanelets_until_they_open(plant_each):
    fleet = Fleet(plant_each, vehicles=8, seed=3)
    fleet.drive(1)
    fleet.tell("close", lanelets=[13, 14])
    assert min(fleet.drive(18).values()) > 8 and not visitors(fleet, 3.5)
    fleet.tell("open", lanelets=[13, 14])
    fleet.drive(16)
    assert visitors(fleet, 19) and not fleet.events("deadlocked")


def waits_before_the_arm():
    fleet = Fleet(fleet=[{"id": 1, "route": NORTHWARDS}])
    fleet.drive(0.2)
    fleet.tell("close", lanelets=[13, 14])
    fleet.drive(8)
    return fleet


def test_a_vehicle_that_may_not_leave_its_route_waits(monkeypatch):
    fleet = waits_before_the_arm()
    assert not visitors(fleet, 0)
    fleet.tell("open", lanelets=[14])
    fleet.drive(8)
    assert fleet.events("arrived")
    monkeypatch.setattr(traffic, "barriers", lambda *_: [])
    assert visitors(waits_before_the_arm(), 0)


def test_one_that_is_on_them_drives_off():
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}])
    fleet.drive(1)
    fleet.tell("close", lanelets=[2, 4, 6, 1, 3, 5])
    assert fleet.drive(4)[1] > 2.5


@pytest.mark.parametrize("more", [{}, {"plant": "dynamic"}])
@pytest.mark.parametrize("ahead", [0.0, 0.5, 1.5])
def test_an_added_obstacle_is_never_touched_even_if_it_falls_on_a_car(ahead, more, tmp_path):
    with pdmpc.Simulation(fleet=CONVOY[::2], record=tmp_path / "bag", **more) as fleet:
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
