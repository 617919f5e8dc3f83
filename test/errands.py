"""A fleet in which each vehicle is sent to a new random place whenever it arrives."""

import math
import random
from dataclasses import dataclass, field

import shapely
from driving import scenario_of

import pdmpc

OVERTIME = 120  # s for the goals that were given in time


@dataclass
class Errands:
    given: int = 0  # within the duration, refused ones included
    in_time: int = 0  # those that were also reached by then
    misses: list = field(default_factory=list)  # m from each goal that was reached
    longest: float = 0.0  # s that one took
    summary: pdmpc.Summary = None


def run_errands(duration, seed=1, overtime=OVERTIME, **settings):
    """Goals are the map's named places, or else lie evenly along the centre lines.

    They keep coming until all in time have ended.
    """
    road = scenario_of(**settings).road
    lanelets, named = road.lanelets.values(), sorted(road.places.values())
    lines = shapely.multilinestrings([shapely.linestrings(lanelet.centre) for lanelet in lanelets])
    draw, result, goals = random.Random(seed), Errands(), {}
    with pdmpc.Simulation(seed=seed, **settings) as fleet:
        while fleet.time < duration + overtime:
            for vehicle, state in fleet.vehicles.items():
                if vehicle in goals and goals[vehicle][0].state != "accepted":
                    ticket, place, since = goals.pop(vehicle)
                    if ticket.state == "done" and since < duration:
                        result.misses.append(math.dist(place, state[:2]))
                        result.in_time += fleet.time <= duration
                        result.longest = max(result.longest, fleet.time - since)
                if vehicle not in goals:
                    place = lines.interpolate(draw.random(), normalized=True).coords[0]
                    place = draw.choice(named) if named else place
                    result.given += fleet.time < duration
                    try:
                        ticket = fleet.command("goal", vehicle=vehicle, place=place)
                    except pdmpc.CommandError:
                        continue
                    goals[vehicle] = ticket, place, fleet.time
            if fleet.time >= duration and all(since >= duration for *_, since in goals.values()):
                break
            fleet.step()
    result.summary = fleet.close()
    return result
