"""What a run will not do although the settings, the map or an edit ask for it."""

from collections.abc import Iterator
from pathlib import Path

from pdmpc_core.scenario import Scenario
from pdmpc_core.settings.types import DEFAULT, named_types
from pdmpc_core.text import listed, quoted
from pdmpc_core.vehicle.stopping import horizon_for, steps_to_stop, why_at_rest

MAX_IDS = 30
_ROUNDING = 1e-6


def remarks(scenario: Scenario) -> list[str]:
    speeds = [
        text if each.type_name == DEFAULT else f"type {quoted(each.type_name)}: {text}"
        for each in scenario.types
        for text in _speeds(each)
    ]
    return [*_unbuilt(), *speeds, *_entries(scenario), *_problems(scenario), *_lights(scenario)]


def _unbuilt(root: Path = Path(__file__).parents[1]) -> Iterator[str]:
    """In a clone, a compiled module would go on as it was before an edit."""
    for built in sorted(root.glob("pdmpc*/**/*.so")) if (root / "Makefile").exists() else ():
        source = built.with_name(built.name.partition(".")[0] + ".py")
        if source.exists() and source.stat().st_mtime > built.stat().st_mtime + 1:
            yield f"the change to {source.relative_to(root)} takes effect after `make install`"


def _lights(scenario: Scenario) -> Iterator[str]:
    if ids := [light.id for light in scenario.road.lights if not light.cycle]:
        yield (
            f"the map gives no cycle for light {listed(ids, MAX_IDS)}, so those junctions are "
            "unsignalled unless the setting `lights` or the command `light` drives them"
        )


def _speeds(scenario: Scenario) -> Iterator[str]:
    settings, profile, automaton = scenario.settings, scenario.profile, scenario.automaton
    top, road = min(automaton.top_speed, profile.max_speed), profile.kind == "road"
    stops = {  # the steps that each speed needs
        trim.speed: steps_to_stop(profile, trim.speed) if road else steps
        for trim, steps in sorted(
            zip(automaton.trims, automaton.steps_to_rest, strict=True), key=lambda pair: -pair[1]
        )
    }
    reached = max(speed for speed, steps in stops.items() if steps < profile.horizon)
    if reached < top - _ROUNDING:
        needed = horizon_for(profile, top) if road else stops[top] + 1
        yield (
            f"planning.horizon: every plan ends at rest, so {profile.horizon} steps allow "
            f"{reached:g} m/s; {top:g} m/s needs {needed}"
        )
    asked = named_types(settings)[scenario.type_name].automaton.max_speed
    if top < profile.max_speed - _ROUNDING:
        yield (
            f"automaton.max_speed: {profile.max_speed:g} m/s is no multiple of "
            f"automaton.speed_step, so the top speed is {top:g} m/s"
        )
    limits = [lanelet.speed_limit or top for lanelet in scenario.road.lanelets.values()]
    if asked and scenario.has_speed_limits and max(limits) < top - _ROUNDING:
        yield (
            f"automaton.max_speed: the map allows no more than {max(limits):.4g} m/s; "
            "speed_limits: false lifts that"
        )


def _entries(scenario: Scenario) -> Iterator[str]:
    for entry in scenario.settings.fleet:
        own = scenario.of(entry.id)
        top = min(own.automaton.top_speed, own.profile.max_speed)
        if entry.cooperative and (entry.speed or 0) > top + _ROUNDING:
            yield (
                f"fleet: vehicle {entry.id}: speed: {entry.speed:g} m/s is more than its top "
                f"speed, {top:g} m/s; see automaton.max_speed"
            )


def _problems(scenario: Scenario) -> Iterator[str]:
    if scenario.settings.routes != "drawn":
        for number, why in scenario.passed_over.items():
            yield f"planning problem {number} is passed over: {why}"
    for mission in scenario.missions.values():
        if mission.problem and mission.problem.speed > mission.start_speed + _ROUNDING:
            profile = scenario.of(mission.vehicle).profile
            yield (
                f"planning problem {mission.problem.id}: vehicle {mission.vehicle} starts at rest, "
                f"as {why_at_rest(scenario.settings, profile, mission.problem.speed)}"
            )
