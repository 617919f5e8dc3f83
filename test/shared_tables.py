"""Tables that follow from the vehicle and the lab's map alone are built once for all tests.

They take longer to build than most scenes take to drive.
"""

from functools import cache, lru_cache

import pytest

from pdmpc_core import maps, scenario

lab_road = cache(maps.lab_road)
BUILDERS = {name: getattr(scenario, name) for name in ("Automaton", "ReachableSets", "Corridors")}
SHARED = {name: lru_cache(maxsize=12)(build) for name, build in BUILDERS.items()}


def corridors(road, *more):
    return (SHARED if road is lab_road() else BUILDERS)["Corridors"](road, *more)


@pytest.fixture(scope="session", autouse=True)
def shared_tables():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(maps, "lab_road", lab_road)
        for name, build in (SHARED | {"Corridors": corridors}).items():
            patch.setattr(scenario, name, build)
        yield


@pytest.fixture
def own_tables(monkeypatch):
    """For a test of how they are built or freed."""
    for name, build in BUILDERS.items():
        monkeypatch.setattr(scenario, name, build)
