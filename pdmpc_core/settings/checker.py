"""Turns a tree of values into a dataclass, guided by the types and ranges of its fields."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

from pdmpc_core.errors import InputError
from pdmpc_core.settings.document import Node, parse_yaml
from pdmpc_core.text import quoted

T = TypeVar("T")
_Limits = Mapping[str, float]

_NOTHING = ("", "~", "null", "none")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)
_MISFIT = object()
_LITERAL: object = Literal


def check(schema: type[T], node: Node, key: str = "") -> T:
    """An instance of the dataclass `schema`. A field of type `Node` takes anything, unchecked."""
    return cast(T, _checked(schema, node, key, {}))


def _checked(kind: Any, node: Node, key: str, limits: _Limits) -> object:
    # Listed words come first, since `none` may be one of them.
    options = _options(kind)
    for option in sorted(options, key=lambda member: get_origin(member) is not _LITERAL):
        value = _converted(option, node, key, limits)
        if value is not _MISFIT:
            return value
    expected = " or ".join(_described(option, limits) for option in options)
    raise node.error(f"{key or 'the settings'}: expected {expected}, not {_shown(node.value)}")


def _options(kind: Any) -> list[Any]:
    """The members of a union. `None` comes first, or a text setting would take `auto` as text."""
    members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return sorted(members, key=lambda member: member is not NoneType)


def _converted(kind: Any, node: Node, key: str, limits: _Limits) -> object:
    value = node.value
    word = value.strip().lower() if isinstance(value, str) else None
    blank = value is None or word in _NOTHING
    if kind is Node:
        return node
    if kind is NoneType:
        return None if blank or word == "auto" else _MISFIT
    if is_dataclass(kind):
        entries = {} if blank else _structure(node, key)
        return _section(kind, entries, node, key) if isinstance(entries, dict) else _MISFIT
    if get_origin(kind) is tuple:
        return () if blank else _sequence(get_args(kind)[0], node, key, limits)
    if get_origin(kind) is Literal:
        return next((choice for choice in get_args(kind) if word == choice.lower()), _MISFIT)
    if kind is bool:
        return _TRUTHS.get(str(value).strip().lower(), _MISFIT)
    if kind is str:
        return value if word and "\x00" not in word else _MISFIT
    return _number(kind, value, limits)


def _structure(node: Node, key: str) -> object:
    """The node's value, with `[...]` or `{...}` from a command line parsed."""
    if isinstance(node.value, str) and node.value.lstrip().startswith(("[", "{")):
        return parse_yaml(node.value, key).value
    return node.value


def _sequence(kind: Any, node: Node, key: str, limits: _Limits) -> object:
    items = _structure(node, key)
    if isinstance(items, dict):
        return _MISFIT
    if isinstance(items, str):
        items = [Node(word, node.place) for word in re.findall(r"[^,\s]+", items)]
    if not isinstance(items, list):
        items = [node]
    return tuple(_checked(kind, item, f"{key}[{i}]", limits) for i, item in enumerate(items))


def _number(kind: type, value: object, limits: _Limits) -> object:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return _MISFIT
    try:
        number: float = float(value)
        if kind is int and number.is_integer():  # by way of float, a long id would be rounded
            exact = isinstance(value, Integral) or str(value).strip().lstrip("+-").isdigit()
            number = int(cast(str, value)) if exact else int(number)
    except (ValueError, OverflowError):
        return _MISFIT
    fits = isinstance(number, kind) and math.isfinite(number) and _within(number, limits)
    return number if fits else _MISFIT


def _within(number: float, limits: _Limits) -> bool:
    return "low" not in limits or limits["low"] <= number <= limits["high"]


def _section(schema: Any, entries: dict[str, Node], node: Node, key: str) -> object:
    known = _fields(schema)
    prefix = f"{key}." if key else ""
    values = {}
    for name, entry in entries.items():
        if name not in known:
            raise _unknown(schema, prefix, name, entry)
        kind, field = known[name]
        values[name] = _checked(kind, entry, prefix + name, field.metadata)
    for name, (_, field) in known.items():
        if name not in values and _is_required(field):
            raise node.error(f"{prefix}{name}: is required")
    return schema(**values)


@cache
def _fields(schema: Any) -> dict[str, tuple[Any, "Field[Any]"]]:
    kinds = get_type_hints(schema)
    return {field.name: (kinds[field.name], field) for field in fields(schema)}


def _is_required(field: "Field[Any]") -> bool:
    if isinstance(field.default, int):
        return not _within(field.default, field.metadata)
    return field.default is MISSING and field.default_factory is MISSING


def _unknown(schema: Any, prefix: str, name: str, entry: Node) -> InputError:
    from difflib import get_close_matches  # here, because the nodes should start quickly

    paths = {path.rpartition(".")[2]: path for path in sorted(_paths(schema), key=len)[::-1]}
    close = get_close_matches(name.lower().rpartition(".")[2][:100], paths, n=1)
    if not close:
        hint = "known are " + ", ".join(_fields(schema))
    elif paths[close[0]] == name:
        hint = "write it as a section with the key indented below it"
    else:
        hint = f"did you mean {prefix}{paths[close[0]]}?"
    return entry.error(f"unknown setting {quoted(prefix + name)}; {hint}")


def _paths(schema: Any) -> Iterator[str]:
    for name, (kind, _) in _fields(schema).items():
        yield name
        if is_dataclass(kind) and kind is not Node:
            yield from (f"{name}.{path}" for path in _paths(kind))


def _described(kind: Any, limits: _Limits) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(get_args(kind))
    if get_origin(kind) is tuple:
        return "a list"
    if kind in (int, float):
        span = f" from {limits['low']:.10g} to {limits['high']:.10g}" if "low" in limits else ""
        return ("a whole number" if kind is int else "a number") + span
    return {NoneType: "auto", bool: "true or false", str: "text"}.get(kind, "`key: value` pairs")


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "`key: value` pairs"
    return "nothing" if value is None or value == "" else quoted(value)
