"""Turns a tree of values into a dataclass, guided by the types and ranges of its fields."""

import math
import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from numbers import Integral, Real
from types import NoneType
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

from pdmpc_core.errors import InputError
from pdmpc_core.settings.document import Node, parse_yaml
from pdmpc_core.settings.fields import REQUIRED, Span, alternatives, settings_of
from pdmpc_core.settings.strategy import Strategy, read_strategy
from pdmpc_core.text import quoted

T = TypeVar("T")

_NOTHING = ("", "~", "null", "none")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)
_MISFIT = object()
_LITERAL: object = Literal


def check(schema: type[T], node: Node, key: str = "") -> T:
    """An instance of the dataclass `schema`. A field of type `Node` takes anything, unchecked."""
    return cast(T, _checked(schema, node, key, None))


def is_auto(text: str) -> bool:
    return text.strip().lower() in (*_NOTHING, "auto")


def is_name(value: object) -> bool:
    """Text that is not meant as a list of numbers."""
    if not isinstance(value, str) or is_auto(value) or value.lstrip().startswith(("[", "{")):
        return False
    return not re.fullmatch(r"[-+.,\s]*\d(?:[-+.,\s\d]|[eE][-+]?\d)*", value)


def _checked(kind: Any, node: Node, key: str, span: Span) -> object:
    # Listed words come first, since `none` may be one of them.
    options = alternatives(kind)
    for option in sorted(options, key=lambda member: get_origin(member) is not _LITERAL):
        if get_origin(option) is tuple and str in options and is_name(node.value):
            continue
        value = _converted(option, node, key, span)
        if value is not _MISFIT:
            return value
    expected = " or ".join(_described(option, span) for option in options)
    raise node.error(f"{key or 'the settings'}: expected {expected}, not {_shown(node.value)}")


def _converted(kind: Any, node: Node, key: str, span: Span) -> object:
    value = node.value
    word = value.strip().lower() if isinstance(value, str) else None
    blank = value is None or word in _NOTHING
    if kind is Node:
        return node
    if kind is NoneType:
        return None if blank or (word and is_auto(word)) else _MISFIT
    if kind is Strategy:
        return read_strategy(Node(structure(node, key), node.place), key)
    if is_dataclass(kind):
        entries = {} if blank else structure(node, key)
        return _section(kind, entries, node, key) if isinstance(entries, dict) else _MISFIT
    if get_origin(kind) is tuple:
        return () if blank else _sequence(get_args(kind)[0], node, key, span)
    if get_origin(kind) is Literal:
        return next((choice for choice in get_args(kind) if word == choice.lower()), _MISFIT)
    if kind is bool:
        return _TRUTHS.get(str(value).strip().lower(), _MISFIT)
    if kind is str:
        return value if word and "\x00" not in word else _MISFIT
    return _number(kind, value, span)


def structure(node: Node, key: str) -> object:
    """The node's value, with `[...]` or `{...}` from a command line parsed."""
    if isinstance(node.value, str) and node.value.lstrip().startswith(("[", "{")):
        return parse_yaml(node.value, key).value
    return node.value


def _sequence(kind: Any, node: Node, key: str, span: Span) -> object:
    items = structure(node, key)
    if isinstance(items, dict):
        return _MISFIT
    if isinstance(items, str):
        items = [Node(word, node.place) for word in re.findall(r"[^,\s]+", items)]
    if not isinstance(items, list):
        items = [node]
    return tuple(_checked(kind, item, f"{key}[{i}]", span) for i, item in enumerate(items))


def _number(kind: type, value: object, span: Span) -> object:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return _MISFIT
    try:
        number: float = float(value)
        if kind is int and number.is_integer():  # by way of float, a long id would be rounded
            exact = isinstance(value, Integral) or str(value).strip().lstrip("+-").isdigit()
            number = int(cast(str, value)) if exact else int(number)
    except (ValueError, OverflowError):
        return _MISFIT
    low, high = span or (-math.inf, math.inf)
    fits = isinstance(number, kind) and math.isfinite(number) and low <= number <= high
    return number if fits else _MISFIT


def _section(schema: Any, entries: dict[str, Node], node: Node, key: str) -> object:
    known = settings_of(schema)
    prefix = f"{key}." if key else ""
    values = {}
    for name, entry in entries.items():
        if name not in known:
            raise _unknown(schema, prefix, name, entry)
        values[name] = _checked(known[name].kind, entry, prefix + name, known[name].span)
    for name, declared in known.items():
        if name not in values and declared.default is REQUIRED:
            raise node.error(f"{prefix}{name}: is required")
    return schema(*(values.get(name, declared.default) for name, declared in known.items()))


def _unknown(schema: Any, prefix: str, name: str, entry: Node) -> InputError:
    from difflib import get_close_matches  # here, because the nodes should start quickly

    paths = {path.rpartition(".")[2]: path for path in sorted(_paths(schema), key=len)[::-1]}
    close = get_close_matches(name.lower().rpartition(".")[2][:100], paths, n=1)
    if not close:
        hint = "known are " + ", ".join(settings_of(schema))
    elif paths[close[0]] == name:
        hint = "write it as a section with the key indented below it"
    else:
        hint = f"did you mean {prefix}{paths[close[0]]}?"
    return entry.error(f"unknown setting {quoted(prefix + name)}; {hint}")


def _paths(schema: Any) -> Iterator[str]:
    for name, (kind, *_) in settings_of(schema).items():
        yield name
        if is_dataclass(kind) and kind is not Node:
            yield from (f"{name}.{path}" for path in _paths(kind))


def _described(kind: Any, span: Span) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(get_args(kind))
    if get_origin(kind) is tuple:
        return "a list"
    if kind in (int, float):
        ends = f" from {span[0]:.10g} to {span[1]:.10g}" if span else ""
        return ("a whole number" if kind is int else "a number") + ends
    return {NoneType: "auto", bool: "true or false", str: "text"}.get(kind, "`key: value` pairs")


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "`key: value` pairs"
    return "nothing" if value is None or value == "" else quoted(value)
