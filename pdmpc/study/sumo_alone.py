"""The yardstick: what a SUMO net carries when SUMO drives all vehicles of a scenario's demand."""

import heapq
import tempfile
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from pdmpc_core.errors import InputError
from pdmpc_core.scenario import Scenario
from pdmpc_plant.traffic.arrivals import Arrivals
from pdmpc_plant.traffic.sumo import DRIVER, Edges, driver_type, start_sumo


class Yardstick(NamedTuple):
    throughput: float  # vehicles an hour that finished, over the whole run
    mean_delay: float | None  # s of those: SUMO's timeLoss and departDelay
    unfinished: int  # that had come, and were on the net or outside it at the end


def sumo_alone(
    scenario: Scenario, net: Path, duration: float, driver: Mapping[str, float] = {}
) -> Yardstick:
    """The net's edges have the names of the scenario's roads, but its junctions may differ.

    `driver` changes SUMO's default one, by the setters of libsumo's `vehicletype`: Tau, MinGap,
    Imperfection and the like.
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "trips.xml"
        sumo = start_sumo(scenario, net, {"tripinfo-output": file})
        try:
            for name, value in driver.items():
                getattr(sumo.vehicletype, f"set{name}")(DRIVER, value)
            due = _send(sumo, scenario, duration)
            sumo.simulationStep(duration)
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            raise InputError(f"SUMO cannot drive the demand on {net}: {error}") from None
        finally:
            sumo.close()
        delays = [
            float(trip.attrib["timeLoss"]) + float(trip.attrib["departDelay"])
            for trip in ElementTree.parse(file).iter("tripinfo")
        ]
    mean = round(sum(delays) / len(delays), 6) if delays else None
    return Yardstick(round(3600 * len(delays) / duration, 3), mean, due - len(delays))


def _send(sumo: Any, scenario: Scenario, duration: float) -> int:
    """Each enters as fast as is safe. Returns how many there are."""
    edges, streams, count = Edges(sumo, scenario), scenario.streams, 0
    for number, stream in enumerate(streams):
        sumo.route.add(str(number), edges.of_transit(stream.transits[0]))
    each = (Arrivals(stream, n, scenario.settings.seed) for n, stream in enumerate(streams))
    for time, number, _ in takewhile(lambda arrival: arrival.time < duration, heapq.merge(*each)):
        count += 1
        kind = driver_type(scenario.driving(scenario.transits[streams[number].transits[0]]))
        sumo.vehicle.add(
            str(count),
            str(number),
            kind,
            depart=f"{time:.3f}",
            departLane="best",
            departSpeed="max",
        )
    return count
