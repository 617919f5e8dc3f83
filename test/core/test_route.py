"""What the safety argument and the planner need of a route."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from pdmpc_core.road.route import Route
from pdmpc_core.road.track import Track
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.profile import PASSENGER_CAR

FILES = [
    "cpm_lab_2018b_two_problems.xml",
    "DEU_A9-3_1_T-1.xml",
    "USA_Peach-4_8_T-1.xml",
    "ARG_Carcarana-4_5_T-1.xml",
    "lanelet2_mapping_example.osm",
]


@pytest.fixture(params=["lab", "grid:2x2", *FILES], scope="module")
def scenario(request):
    name = request.param
    if name in FILES:
        name = str(request.getfixturevalue("reference_data") / "maps" / name)
    return build_scenario(Settings(map=name, vehicles=6, routes="drawn"))


def routes(scenario):
    return (scenario.book.routes[itinerary] for itinerary in scenario.itineraries)


def test_cells_cover_every_occupancy_whose_body_is_on_the_surface(scenario):
    for route in routes(scenario):
        cells = shapely.union_all([shapely.Polygon(cell) for cell in route.cells.outlines()])
        assert cells.covers(route.surface.buffer(scenario.automaton.overhang))


def test_the_surface_is_road(scenario):
    lanes = [shapely.Polygon(own.outline) for own in scenario.road.lanelets.values()]
    road = shapely.union_all(shapely.make_valid(lanes)).buffer(scenario.profile.width / 50)
    for route in routes(scenario):
        tail_room = shapely.Point(route.points[0]).buffer(1.5 * scenario.profile.length)
        assert (road if route.loop else road | tail_room).covers(route.surface)


def test_the_vehicle_fits_all_along_its_evenly_spaced_route(scenario):
    for mission in scenario.missions.values():
        route = scenario.route(mission)
        assert route.first_fault(route.project(mission.start)[0]) is None
        steps = np.hypot(*np.diff(route.points, axis=0).T)
        np.testing.assert_allclose(steps, route.spacing, rtol=0.02)


def test_what_a_grid_copies_is_what_it_would_have_computed():
    settings = Settings(map="grid:4x4", vehicles=20)
    copied = build_scenario(settings)
    computed = build_scenario(settings, replace(copied.road, originals={}))
    loops = [{frozenset(x.lanelets) for x in each.itineraries} for each in (copied, computed)]
    assert loops[0] == loops[1]
    assert len(copied.road.originals) > len(copied.road.lanelets) / 2
    for number in list(copied.road.originals)[::7]:
        one, other = (each.corridors.surface(number) for each in (copied, computed))
        assert (one ^ other).area < 0.002 * one.area  # rounding may decide a corner
        one, other = (each.corridors.zone(number) for each in (copied, computed))
        assert one.is_empty == other.is_empty
        assert one.is_empty or one.hausdorff_distance(other) < 1e-6
    assert any(route._twin for route in routes(copied))
    for one in routes(copied):
        other = Route(one.itinerary, computed.corridors)
        assert (one.surface ^ other.surface).area < 0.002 * one.surface.area
        assert (one.in_zone == other.in_zone).all()
        assert np.abs(one.points - other.points).max() < 5e-3


def test_smoothing_rounds_a_corner_and_keeps_an_even_bend():
    automaton, everywhere = Automaton(PASSENGER_CAR), shapely.box(-99, -99, 99, 99)
    corner = Track(np.array([[-40.0, 0], [0, 0], [0, 40]]), False, automaton)
    assert corner.faults(everywhere).any()
    assert not corner.smoothed().faults(everywhere).any()
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = Track(10 * np.column_stack([np.cos(angles), np.sin(angles)]), True, automaton)
    np.testing.assert_allclose(np.hypot(*ring.smoothed().points.T), 10, atol=0.03)
