"""Why no route was found: the first thing that is wrong with the shortest way."""

import math
from collections.abc import Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.itineraries import along, with_run_out
from pdmpc_core.routing.graph import cramped_change
from pdmpc_core.routing.network import Network, Place
from pdmpc_core.routing.places import misfit


def refusal(network: Network, first: int, pose: Pose, ends: Sequence[int], place: Place) -> str:
    itinerary = network.way(first, pose, ends, place)
    if itinerary is None:
        names = " or ".join(map(str, list(dict.fromkeys(ends))[:3]))
        behind = ", where the goal lies behind it" * (first in ends)
        return f"no road leads from lanelet {first} to lanelet {names}{behind}"
    last = network.road.lanelets[itinerary.lanelets[-1]]
    for number in itinerary.lanelets[1:]:
        end = along(last, itinerary.goal) if itinerary.goal and number == last.id else math.inf
        if why := network.objection(number, end=end, passing=True):
            return f"lanelet {number} {why}"
    itinerary = with_run_out(itinerary, network.routes.corridors)
    return (
        too_close(network, itinerary)
        or fault(network, itinerary, pose)
        or f"lanelet {first} leads only back the way it came"
    )


def too_close(network: Network, itinerary: Itinerary) -> str:
    """Which lane change the start or the goal leaves no room for, or ""."""
    link = cramped_change(network.routes, itinerary)
    return "there is too little room to change from lanelet {} to {}".format(*link) if link else ""


def fault(network: Network, itinerary: Itinerary, pose: Pose) -> str:
    """Where the vehicle does not get through, or ""."""
    route, automaton = network.routes[itinerary], network.routes.corridors.automaton
    found = route.first_fault(route.project(pose)[0])
    if found is None:
        return ""
    point = found.bend or found.point
    lanelets = [network.road.lanelets[number] for number in itinerary.lanelets]
    number = min(lanelets, key=lambda lanelet: (misfit(lanelet, point), lanelet.length)).id
    where = "at ({:.4g}, {:.4g})".format(*point)
    if found.bend:
        return (
            f"lanelet {number} has a bend {where} that is too tight for the vehicle, whose "
            f"turning radius is {1 / automaton.max_curvature:.2g} m"
        )
    return (
        f"lanelet {number} is too narrow {where} for a vehicle {automaton.profile.width:g} m wide"
    )
