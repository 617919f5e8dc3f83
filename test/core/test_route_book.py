import math

import pytest
from driving import scenario_of

from pdmpc_core.messages import Itinerary
from pdmpc_core.road import route_book
from pdmpc_core.road.route import Routes
from pdmpc_core.road.route_book import FOUND, RouteBook
from pdmpc_core.ros import wire

TRIP = Itinerary((90, 95, 69), loop=False, goal=(3, 1.775))


def new_book():
    scenario = scenario_of(vehicles=1)
    return RouteBook(Routes(scenario.corridors), scenario.itineraries)


def test_every_node_gives_an_itinerary_the_same_number():
    number = new_book().enter(TRIP)
    assert FOUND <= number < 2**31
    assert new_book().enter(wire.decode(Itinerary, wire.encode(TRIP))) == number
    assert new_book().enter(new_book().itineraries[3]) == 3


@pytest.mark.parametrize(
    "change",
    [
        {"lanelets": ()},
        {"lanelets": (90, 777)},
        {"lanelets": (90, 69)},
        {"loop": True},
        {"goal": (3.0,)},
        {"start": (math.nan, 0.0)},
    ],
)
def test_an_itinerary_that_is_not_on_the_map_gets_none(change):
    assert not new_book().learn([TRIP._replace(**change)])


def test_a_number_never_changes_its_meaning(monkeypatch):
    monkeypatch.setattr(route_book.zlib, "crc32", lambda _: 5)
    book = new_book()
    assert book.enter(TRIP) == FOUND + 5 and book.enter(TRIP._replace(goal=())) is None


def test_the_geometry_of_old_routes_is_dropped_and_built_again(monkeypatch):
    monkeypatch.setattr(route_book, "SPARE_ROUTES", -10)
    book = new_book()
    numbers = [book.enter(TRIP._replace(goal=(2.5 + k / 50, 1.775))) for k in range(12)]
    goals = [book[number].goal for number in numbers]
    assert len(book.routes) <= 3 and book[numbers[0]].goal == goals[0]
