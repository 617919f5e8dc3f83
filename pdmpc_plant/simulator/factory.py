"""The cars that a simulated plant drives."""

from pdmpc_core.scenario import Scenario
from pdmpc_plant.cars import Cars, IdealCars
from pdmpc_plant.simulator.dynamic import DynamicCars


def make_cars(scenario: Scenario) -> Cars:
    return DynamicCars(scenario) if scenario.settings.plant == "dynamic" else IdealCars()
