"""All that an earlier run said is said again, to every node of a new one."""

import itertools

import numpy as np
import pytest
from driving import CONVOY, Fleet

from pdmpc_core.messages import Admission, Command, FleetState, Survey


class Earlier(Fleet):
    """Its run and its instances have other numbers, and it took place a minute ago."""

    def __init__(self, **settings):
        self.said = []
        super().__init__(**settings)

    def make_plant(self, vehicles):
        self._serial = itertools.count(10**9)
        plant, keeper = super().make_plant(vehicles)
        plant.peers.instance += 10**6
        plant.peers.run = plant.peers.leads and plant.peers.instance
        return plant, keeper

    def send(self, sender, messages):
        messages = list(messages)
        self.said += [m._replace(sent=m.sent - 60) if type(m) is Survey else m for m in messages]
        super().send(sender, messages)


@pytest.mark.parametrize("plant_each", [False, True])
@pytest.mark.parametrize("seed", [1, 2], ids=["same settings", "other settings"])
def test_a_run_is_the_same_beside_a_recording(plant_each, seed):
    settings = {"plant_each": plant_each, "fleet": CONVOY, "levels": "auto", "duration": 2}
    earlier, alone, live = Earlier(**settings, seed=seed), Fleet(**settings), Fleet(**settings)
    earlier.run()
    alone.run()
    assert not any(isinstance(message, Command) for message in earlier.said)
    for until in (0, 0.6, 1.2):
        for message, node in itertools.product(earlier.said, live.nodes.values()):
            answers = node.receive(message, live.now)
            assert all(isinstance(answer, Admission) for answer in answers)
            assert node.farewell is None
        live.run(until)
    live.run()
    assert np.array_equal(live.motion(), alone.motion())
    kinds = [event.kind for state in live.all(FleetState) for event in state.events]
    assert set(kinds) == {"foreign_run"} and len(kinds) < 20
