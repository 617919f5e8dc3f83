import math

import pytest
from driving import scenario_of

from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road import route_book
from pdmpc_core.road.route import Routes
from pdmpc_core.road.route_book import FOUND, RouteBook, RouteName
from pdmpc_core.ros import wire

TRIP = Itinerary((90, 95, 69), loop=False, goal=(3, 1.775))


def new_book():
    scenario = scenario_of(vehicles=1)
    return RouteBook(Routes(scenario.corridors), scenario.itineraries, ())


def test_a_book_that_was_told_nothing_knows_a_route_by_its_name():
    name, other = new_book().name(TRIP), new_book()
    assert FOUND <= name.route < 2**31
    heard = wire.decode(Task, wire.encode(Task(**name._asdict())))
    assert other.is_sound(heard) and other[heard].itinerary == TRIP
    assert other.name(other.itineraries[3]) == RouteName(3)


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
    assert new_book().name(TRIP._replace(**change)) is None


def test_a_number_must_fit_the_itinerary_that_comes_with_it():
    book = new_book()
    number = book.name(TRIP).route
    wrong = [(number,), (number + 1, (TRIP,)), (number, (TRIP, TRIP)), (0, (TRIP,)), (-1,)]
    assert not any(book.is_sound(RouteName(*name)) for name in wrong)


def test_the_geometry_of_old_routes_is_dropped_and_built_again(monkeypatch):
    monkeypatch.setattr(route_book, "SPARE_ROUTES", -10)
    book = new_book()
    names = [book.name(TRIP._replace(goal=(2.5 + k / 50, 1.775))) for k in range(12)]
    goals = [book[name].goal for name in names]
    assert len(book.routes) <= 3 and book[names[0]].goal == goals[0]
