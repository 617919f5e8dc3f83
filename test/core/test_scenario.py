from dataclasses import FrozenInstanceError

import pytest
from driving import scenario_of


def test_a_scenario_cannot_be_changed():
    scenario = scenario_of(vehicles=1)
    with pytest.raises(FrozenInstanceError):
        scenario.vehicles = ()
    with pytest.raises(TypeError):
        scenario.missions[2] = scenario.missions[1]
