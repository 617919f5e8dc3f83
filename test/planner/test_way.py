import random

import numpy as np
import pytest
import shapely
from driving import scenario_of

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.road.route_book import RouteName
from pdmpc_planner.method.agents import way_of
from pdmpc_planner.search.way import NOWHERE


def way_at(station, **changes):
    scenario = scenario_of(vehicles=1)
    pose = scenario.route(RouteName(1)).pose(station)
    plan = scenario.resting_plan(1, 0, pose, RouteName(1), station)._replace(**changes)
    return way_of(scenario, plan, station + 0.1, 2.0, pose)


def poses_of(way):
    x, y, _, _, c, s = way.stations.T
    return np.column_stack([x, y, np.arctan2(s, c)])


@pytest.mark.parametrize("station", [-0.3, 0.02, 3.0, 1000.0])
def test_a_vehicle_is_found_on_any_lap(station):
    way = way_at(station)
    assert way.origin + way.here * way.spacing == pytest.approx(station, abs=2e-3)


def test_reference_points_follow_the_line_and_stop_at_the_limit():
    way = way_at(1.0)
    line = shapely.LineString(way.stations[:, :2])
    reached = line.project(shapely.points(way.points([0, 0.3, 0.6, 1.5], way.here + 15)))
    assert reached - reached[0] == pytest.approx([0, 0.3, 0.6, 15 * way.spacing], abs=3e-3)


def test_contacts_and_the_ground_agree_with_shapely():
    draw, touched = random.Random(1), 0
    for _ in range(100):
        way = way_at(draw.uniform(0, 8))
        poses = poses_of(way)
        pose = poses[draw.randrange(way.count)] + [
            draw.gauss(0, 0.15),
            draw.gauss(0, 0.15),
            draw.random(),
        ]
        box = moved(rectangle(0.24, 0.12), pose)

        fronts = shapely.polygons(moved(rectangle(0.11, 0.1) + np.array([0.055, 0]), poses))
        marks = [m for m in range(10, way.count) if fronts[m].intersects(shapely.Polygon(box))]
        assert way.first_contact(Polygons([box]), 10) == min(marks, default=NOWHERE)
        touched += bool(marks)

        bodies = shapely.polygons(moved(rectangle(0.22, 0.16), poses[5:31]))
        on_it = any(shapely.intersects(bodies, shapely.Polygon(box)))
        assert way.ground(5, 30, 0.03).overlaps(Polygons([box])) == on_it
    assert 30 < touched < 100


def test_a_detour_shifts_the_way_to_the_left():
    plain = way_at(0.0)
    offsets = tuple(0.1 * np.sin(np.linspace(0, np.pi, 21)) ** 2)
    shifted = way_at(0.0, detour_begin=plain.origin + 12 * plain.spacing, detour=offsets)
    dx, dy = (shifted.stations[:, :2] - plain.stations[:, :2]).T
    left = dy * plain.stations[:, 2] - dx * plain.stations[:, 3]
    assert left[12:33] == pytest.approx(offsets)
    assert left[:12] == pytest.approx(0) and left[33:] == pytest.approx(0)
