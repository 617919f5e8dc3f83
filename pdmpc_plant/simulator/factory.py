"""The cars that a simulated plant drives."""

from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.cars import Cars
from pdmpc_plant.simulator.dynamic import DynamicCars
from pdmpc_plant.simulator.ideal import IdealCars


def make_cars(scenario: Scenario, vehicles: tuple[int, ...]) -> Cars:
    dynamic = scenario.settings.plant == "dynamic"
    return DynamicCars(scenario, vehicles) if dynamic else IdealCars(vehicles)
