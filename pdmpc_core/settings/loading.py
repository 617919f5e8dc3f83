"""From a file, overrides or JSON to checked settings."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.settings.checker import check, is_auto, structure
from pdmpc_core.settings.document import Node, as_node, read_yaml
from pdmpc_core.settings.fields import as_written
from pdmpc_core.settings.fleet import check_fleet
from pdmpc_core.settings.network import check_namespace
from pdmpc_core.settings.schema import FORMAT_VERSION, Settings
from pdmpc_core.settings.strategy import METHODS
from pdmpc_core.settings.timed import timed_commands
from pdmpc_core.settings.types import check_types
from pdmpc_core.text import user_path

BUILT_IN = ("lab", "circle", "junction", "roundabout", "merge")  # maps, beside the grids


def load_settings(
    path: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, object] | None = None,
    defaults: Mapping[str, object] | None = None,
) -> Settings:
    """The defaults, then the file, then the overrides."""
    tree = Node({}) if path is None else read_settings_file(Path(path))
    tree = _merged(Node(as_node(defaults or {}).value, tree.place), tree)
    return overridden(tree, overrides or {})


def overridden(tree: Node, overrides: Mapping[str, object]) -> Settings:
    """An override has a dotted key, such as `planning.horizon`.

    Its value is a Python value, text as typed on a command line, or a `Node` from another file.
    """
    # A strategy's name replaces all that it had, so its parameters come last.
    for key, value in sorted(overrides.items(), key=lambda item: is_parameter(item[0])):
        change = as_node(value)
        for name in reversed(key.split(".")):
            change = Node({name: change}, change.place)
        tree = _merged(tree, change)
    return _settings(tree)


def is_parameter(key: str) -> bool:
    """Whether a dotted key lies within a strategy."""
    return key.startswith(tuple(f"planning.{name}." for name in METHODS))


def to_json(settings: Settings) -> str:
    return json.dumps(as_written(settings), separators=(",", ":"))


def from_json(text: str) -> Settings:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the settings are not valid JSON: {error}") from None
    return _settings(as_node(values))


def is_built_in(map_name: str) -> bool:
    """In any case. A file of such a name is reached by a path, such as `./Lab`."""
    return map_name.lower() in BUILT_IN or map_name.lower().startswith("grid:")


def beside(file: Path, key: str, name: Node) -> Node:
    """A setting from a YAML file. If it is a relative path, that starts at the file's folder."""
    if key not in ("map", "demand_file") or not isinstance(name.value, str) or not name.value:
        return name
    if is_built_in(name.value) if key == "map" else is_auto(name.value):
        return name
    path = user_path(name.value.replace("\\", "/"))
    return Node(str(file.absolute().parent / path), name.place)


def read_settings_file(path: Path) -> Node:
    """Unchecked, since overrides may still mend it."""
    tree = read_yaml(path)
    if tree.value == "":
        return Node({}, str(path))
    if not isinstance(tree.value, dict):
        raise tree.error("expected settings as `key: value` lines")
    return Node({key: beside(path, key, x) for key, x in tree.value.items()}, str(path))


def _merged(base: Node | None, change: Node, name: str = "") -> Node:
    if base and name in METHODS and isinstance(change.value, dict):
        base = Node(structure(base, name), base.place)
        base = base if isinstance(base.value, dict) else Node({"use": base}, base.place)
    if base is None or not (isinstance(base.value, dict) and isinstance(change.value, dict)):
        return change
    changed = {key: _merged(base.value.get(key), item, key) for key, item in change.value.items()}
    return Node(base.value | changed, base.place)


def _settings(tree: Node) -> Settings:
    version = tree.value.get("version") if isinstance(tree.value, dict) else None
    if version and check(int, version, "version") > FORMAT_VERSION:
        raise version.error(f"version: this release reads settings up to version {FORMAT_VERSION}")
    settings = check(Settings, tree)
    try:
        check_fleet(settings)
        check_types(settings)
        check_namespace(settings.network.namespace)
        timed_commands(settings)
    except InputError as error:
        raise tree.error(str(error)) from None
    return settings
