"""Which type an entry of `fleet`, `demand` or `types` stands for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any, NamedTuple, cast

from pdmpc_core.errors import InputError
from pdmpc_core.settings.fleet import states_vehicles, vehicle_ids
from pdmpc_core.settings.schema import Settings
from pdmpc_core.settings.vehicles import (
    PROFILES,
    AutomatonSettings,
    Body,
    ProfileName,
    TypeKeys,
    VehicleSettings,
)
from pdmpc_core.text import quoted

DEFAULT = "default"  # the name of the type that `vehicle` and `automaton` describe


class VehicleType(NamedTuple):
    name: str  # two of one name are alike
    vehicle: VehicleSettings
    automaton: AutomatonSettings

    def alone(self, settings: Settings) -> Settings:
        """As if `vehicle` and `automaton` described it."""
        return replace(settings, vehicle=self.vehicle, automaton=self.automaton)


def type_of(settings: Settings, entry: TypeKeys) -> VehicleType:
    """Its profile, with its own keys on top."""
    name, vehicle, automaton = _profile(settings, entry.profile)
    body, motion = _given(entry, Body), _given(entry, AutomatonSettings)
    name = ", ".join([name, *(f"{key} {value}" for key, value in (body | motion).items())])
    return VehicleType(name, replace(vehicle, **body), replace(automaton, **motion))


def named_types(settings: Settings) -> dict[str, VehicleType]:
    """All that the settings describe, whether a vehicle has them or not."""
    keys = [TypeKeys(), *settings.fleet, *settings.demand]
    keys += [TypeKeys(entry.name) for entry in settings.types if entry.share]
    return {each.name: each for each in (type_of(settings, entry) for entry in keys)}


def types_in_use(settings: Settings, of_flows: Sequence[str]) -> list[VehicleType]:
    names = [*(type_of(settings, entry).name for entry in settings.fleet), *of_flows]
    if not names or (states_vehicles(settings) and vehicle_ids(settings)[len(settings.fleet) :]):
        names.append(DEFAULT)
    names += shares(settings) if of_flows else ()
    return [each for each in named_types(settings).values() if each.name in names]


def shares(settings: Settings) -> dict[str, float]:
    return {entry.name: entry.share for entry in settings.types if entry.share}


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """So that a refusal says which type it is about."""
    try:
        yield
    except InputError as error:
        if name == DEFAULT:
            raise
        raise InputError(f"type {quoted(name)}: {error}") from None


def check_types(settings: Settings) -> None:
    taken = {DEFAULT, "auto", *PROFILES}
    for index, entry in enumerate(settings.types):
        if (name := entry.name.strip().lower()) in taken or "," in name:
            why = "has a comma" if "," in name else "is taken"
            raise InputError(f"types[{index}].name: {quoted(entry.name)} {why}")
        _check_profile(replace(settings, types=settings.types[:index]), f"types[{index}]", entry)
        taken.add(name)
    if (total := sum(shares(settings).values())) > 1 + 1e-9:
        raise InputError(f"types: their shares add up to {total:g}, which is more than 1")
    for key, entries in ("fleet", settings.fleet), ("demand", settings.demand):
        for index, each in enumerate(entries):
            _check_profile(settings, f"{key}[{index}]", each)


def _check_profile(settings: Settings, key: str, entry: TypeKeys) -> None:
    known = [*PROFILES, *(each.name for each in settings.types)]
    if entry.profile and entry.profile.strip().lower() not in [x.strip().lower() for x in known]:
        raise InputError(
            f"{key}.profile: expected {' or '.join(known)}, not {quoted(entry.profile)}"
        )


def _profile(settings: Settings, name: str | None) -> VehicleType:
    if name is None:
        return VehicleType(DEFAULT, settings.vehicle, settings.automaton)
    if (word := name.strip().lower()) in PROFILES:
        return VehicleType(word, VehicleSettings(cast(ProfileName, word)), AutomatonSettings())
    entry = next(entry for entry in settings.types if entry.name.strip().lower() == word)
    return type_of(settings, entry)._replace(name=entry.name)


def _given(entry: TypeKeys, section: Any) -> dict[str, Any]:
    values = {field.name: getattr(entry, field.name) for field in fields(section)}
    return {key: value for key, value in values.items() if value is not None}
