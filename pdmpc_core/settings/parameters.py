"""The settings as ROS parameters, and ROS parameters as settings."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.process.terminal import tell
from pdmpc_core.settings.document import Node, read_yaml
from pdmpc_core.settings.fields import as_written
from pdmpc_core.settings.loading import beside, load_settings
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_core.settings.schema import Settings
from pdmpc_core.settings.strategy import METHODS
from pdmpc_core.text import quoted

EVERY_NODE = "/**"
_SECTION = "ros__parameters"
_OF_ROS = re.compile(r"qos_overrides\..*|start_type_description_service")
_OF_THE_FLEET = ("coordinator", "desk", "guard", "monitor", "plant")
_OF_A_VEHICLE = ("guard", "planner", "plant")


class Assignment(NamedTuple):
    nodes: str  # a name with wildcards, as in a parameter file
    key: str
    value: Node


def as_parameters(settings: Settings) -> dict[str, object]:
    """By dotted key, in the types that ROS has. Read back, they give the same settings."""

    def parameter(value: object) -> object:
        if isinstance(value, tuple):
            return [json.dumps(item) if isinstance(item, dict) else item for item in value]
        return "auto" if value is None else value

    return {key: parameter(value) for key, value in _flat(as_written(settings))}


def changed(settings: Settings, key: str, value: object) -> Settings:
    return load_settings(None, {key: value}, as_written(settings))


def read_parameters(path: Path) -> list[Assignment]:
    """A relative path starts at the file's folder if it is there. launch_ros writes to TMPDIR."""
    tree = read_yaml(path)
    found = [] if tree.value == "" else list(_sections(tree, ""))
    for index, (nodes, key, value) in enumerate(found):
        if (near := beside(path, key, value)) is not value and Path(str(near.value)).is_file():
            found[index] = Assignment(nodes, key, near)
    return found


def overrides_of(assignments: Iterable[Assignment], namespace: str | None) -> dict[str, Node]:
    """All nodes share one set of settings, so what is for some holds for all.

    It wins over what is for every node. What is for no node of this fleet is left out.
    """
    general: dict[str, Node] = {}
    special: dict[str, Assignment] = {}
    for given in assignments:
        meant = _meant(given.nodes, NetworkSettings(namespace=namespace))
        if not any(meant) or _OF_ROS.fullmatch(given.key):
            continue
        if all(meant):
            general[given.key] = given.value
            continue
        other = special.get(given.key, given)
        if other.nodes != given.nodes and _plain(other.value) != _plain(given.value):
            raise given.value.error(
                f"{given.key}: all nodes share one set of settings, but {quoted(given.nodes)} is "
                f"given another value than {quoted(other.nodes)} at {other.value.place}"
            )
        special[given.key] = given
    return general | {key: given.value for key, given in special.items()}


def file_overrides(path: Path, namespace: str | None) -> dict[str, Node]:
    overrides = overrides_of(read_parameters(path), namespace)
    if not overrides:
        example = NetworkSettings(namespace=namespace).full_name("fleet/coordinator")
        tell(f"warning: {path} has nothing for {EVERY_NODE}, or for a node such as {example}")
    return overrides


def _flat(values: dict[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, dict) and name in METHODS:  # ROS has no type for some parameters
            yield prefix + name, json.dumps(value)
        elif isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _sections(tree: Node, nodes: str) -> Iterator[Assignment]:
    if not isinstance(tree.value, dict) or (_SECTION in tree.value and not nodes):
        raise tree.error(
            f"expected a node's name or {EVERY_NODE}, with `{_SECTION}:` below it; "
            "a file of plain settings is given as `config`"
        )
    for name, below in tree.value.items():
        if name != _SECTION:
            yield from _sections(
                below, f"{nodes.rstrip('/')}/{name.lstrip('/')}" if nodes else name
            )
        elif isinstance(below.value, dict):
            yield from (Assignment(nodes, key, value) for key, value in _leaves(below, ""))
        elif below.value != "":
            raise below.error(f"{_SECTION}: expected `key: value` lines")


def _leaves(tree: Node, key: str) -> Iterator[tuple[str, Node]]:
    if isinstance(tree.value, dict):
        for name, below in tree.value.items():
            yield from _leaves(below, f"{key}.{name}" if key else name)
    else:
        yield key, tree


def _meant(pattern: str, network: NetworkSettings) -> list[bool]:
    """For each kind of node. A name without a leading slash is the end of a node's."""
    vehicles = "vehicle_0", *re.findall(r"vehicle_\d+", pattern)  # the first stands for any other
    names = [f"fleet/{role}" for role in _OF_THE_FLEET]
    names += [f"{vehicle}/{role}" for vehicle in vehicles for role in _OF_A_VEHICLE]
    parts = tuple(filter(None, pattern.split("/")))
    parts = parts if pattern.startswith("/") else ("**", *parts)
    return [_matches(parts, network.full_name(name).split("/")[1:]) for name in names]


def _matches(pattern: Iterable[str], name: list[str]) -> bool:
    ends = {0}  # how much of the name the pattern so far can cover
    for part in pattern:
        if part == "**":
            ends = set(range(min(ends), len(name) + 1)) if ends else ends
        else:
            ends = {end + 1 for end in ends if end < len(name) and part in ("*", name[end])}
    return len(name) in ends


def _plain(node: Node) -> object:
    if isinstance(node.value, dict):
        return {key: _plain(item) for key, item in node.value.items()}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value
