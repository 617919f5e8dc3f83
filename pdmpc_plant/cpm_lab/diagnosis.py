"""Checks of the way from the lab to the plant, in the order in which they depend on each other."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

from pdmpc_core.errors import RunError
from pdmpc_core.ros import network
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings
from pdmpc_plant.cpm_lab import editions
from pdmpc_plant.tracking.cars import LATENCY
from pdmpc_plant.tracking.lab_cars import LabCars
from pdmpc_plant.tracking.link import MILLISECOND, SIMULATED_BEFORE, Bridge, StateList
from pdmpc_plant.tracking.placement import Finding, misplaced

_TRIES = 3  # since discovery takes several seconds if an announcement is missed
_ENOUGH = 8  # state lists
_CLOCK_TOLERANCE = LATENCY
_NO_LISTS = (
    "no state list has come, so the clock and the cars are not checked. That is normal before the "
    "start in the 2023 and ROS 2 editions. A lab that was stopped must be deployed anew"
)


def diagnose(scenario: Scenario, seconds: float, search: Sequence[int]) -> Iterator[Finding]:
    settings = scenario.settings
    try:
        editions.check(scenario)
        if settings.plant == "cpm_ros":
            network.check(settings.network)
        bridge = editions.open_bridge(settings)
    except RunError as error:
        yield False, str(error)
        return
    yield True, f"the packages for {settings.plant} are installed"
    with closing(bridge):
        for _ in range(_TRIES):
            heard = _listen(bridge, seconds)
            if (mismatches := bridge.mismatches()) == []:
                break
        if mismatches is None:
            yield False, _absence(settings, seconds, search)
            return
        yield from ((False, mismatch) for mismatch in mismatches)
        if not mismatches:
            yield True, f"the lab's topics on domain {settings.lab.domain} match ours"
        if not heard:
            yield True, _NO_LISTS
            return
        yield _period(settings, [listed for _, listed in heard])
        yield _clock(settings, heard)
        cars = LabCars(scenario, scenario.vehicles, bridge)
        cars.watch(heard[-1][1])
        poses = {v: pose for v in scenario.vehicles if (pose := cars.resting_pose(v))}
        problems = [
            *cars.unfit(),
            *(f"a proper start: {why}" for why in misplaced(scenario, poses)),
        ]
    yield from ((False, f"the start would wait for {problem}") for problem in problems)
    if not problems:
        yield True, "every car stands on the road and is measured"


def _listen(bridge: Bridge, seconds: float) -> list[tuple[int, StateList]]:
    """State lists, each with the time of its arrival."""
    heard: list[tuple[int, StateList]] = []
    end = time.monotonic() + seconds
    while time.monotonic() < end and len(heard) < _ENOUGH:
        if listed := bridge.poll():
            heard.append((time.time_ns(), listed))
        time.sleep(0.002)
    return heard


def _absence(settings: Settings, seconds: float, search: Sequence[int]) -> str:
    text = f"no lab is on DDS domain {settings.lab.domain}"
    for domain in search:
        elsewhere = replace(settings, lab=replace(settings.lab, domain=domain))
        with closing(editions.open_bridge(elsewhere)) as bridge:
            if _listen(bridge, seconds) or bridge.mismatches() == []:
                return f"{text}, but one is on {domain}: set lab.domain to {domain}"
    if settings.plant == "cpm_dds":
        cause = "The middleware must run on this computer, and not be the Fast DDS edition"
    else:
        from pdmpc_core.ros.shell import why_unheard

        unheard = why_unheard(replace(settings.network, domain=settings.lab.domain), seconds)
        cause = f"{unheard}; use the lab's RMW_IMPLEMENTATION"
    return f"{text}{' or the others' if search else ' (try --search 0 21)'}. {cause}"


def _period(settings: Settings, lists: list[StateList]) -> Finding:
    gaps = [after.time - before.time for before, after in pairwise(lists)]
    period = min(gaps, default=lists[0].period)
    text = f"state lists come every {period / MILLISECOND:.0f} ms"
    if settings.plant == "cpm_ros" and period > lists[0].period + LATENCY / 2:
        return False, f"{text}, but lab.period is {settings.lab.period}"
    return True, text


def _clock(settings: Settings, heard: list[tuple[int, StateList]]) -> Finding:
    simulated = heard[-1][1].time < SIMULATED_BEFORE
    if simulated != settings.lab.simulated_time:
        clock = "simulated" if simulated else "real"
        return False, f"the lab runs in {clock} time, which lab.simulated_time denies"
    if simulated:
        return True, "the lab runs in simulated time"
    offset = max(listed.time - arrival for arrival, listed in heard)
    fine = abs(offset) <= _CLOCK_TOLERANCE
    remedy = "" if fine else "; synchronize the two computers, for instance with NTP"
    return fine, f"the lab's clock is {offset / MILLISECOND:+.0f} ms off ours{remedy}"
