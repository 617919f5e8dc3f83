"""A vehicle's part of the coupling graph as numbers, alike for learning and for a strategy."""

import numpy as np
from numpy.typing import NDArray

from pdmpc_coordinator.graph import CouplingGraph

NEIGHBOURS = 4
OWN = "present", "speed", "waited", "to_goal", "place", "couplings"
OTHER = (
    *("present", "speed", "waited", "distance", "crossing"),
    *("own_time", "other_time", "ahead", "behind"),
)
FEATURES = *OWN, *(f"{k}.{name}" for k in range(1, NEIGHBOURS + 1) for name in OTHER)
MOST = 100.0  # of any feature, whether in m, s or m/s


def features(graph: CouplingGraph) -> dict[int, NDArray[np.float32]]:
    """For each of `graph.vehicles`, in the order of `FEATURES`."""
    standings = dict(graph.standings)
    around: dict[int, list[tuple[float, ...]]] = {vehicle: [] for vehicle in graph.vehicles}
    for (a, b), meeting in graph.couplings.items():
        times = meeting.own_time, meeting.other_time
        gaps = meeting.own_gap >= 0, meeting.other_gap >= 0
        for own, other, turn in (a, standings[b], 1), (b, standings[a], -1):
            seen = 1, other.speed, other.waited, meeting.distance, meeting.crossing
            around[own].append((*seen, *times[::turn], *gaps[::turn]))
    rows = np.zeros((len(around), len(FEATURES)))
    for place, (vehicle, others) in enumerate(around.items()):
        it = standings[vehicle]
        row = [1, it.speed, it.waited, it.to_goal, place / len(around), len(others)]
        for nearest in sorted(others, key=lambda x: x[OTHER.index("distance")])[:NEIGHBOURS]:
            row += nearest
        rows[place, : len(row)] = row
    return dict(zip(around, rows.clip(-MOST, MOST).astype(np.float32), strict=True))
