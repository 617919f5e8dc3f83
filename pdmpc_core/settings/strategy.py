"""A strategy as a setting: its name, its parameters, and from Python the class or the object."""

import inspect
import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple

from pdmpc_core.errors import InputError
from pdmpc_core.settings.document import Node, as_node
from pdmpc_core.text import quoted

# By its key under `planning`, the method that a strategy has.
METHODS = {
    "prioritizer": "prioritize",
    "weigher": "weigh",
    "partitioner": "partition",
    "coupler": "couple",
    "planner": "plan",
}

_NUMBER = re.compile(r"[-+]?(?!0\d)(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None}


class Strategy(NamedTuple):
    use: str  # a name, or module:Class
    arguments: str = "{}"  # the parameters as JSON, so that settings can be hashed
    make: Callable[..., Any] | None = None  # from the parameters, in the place of an import

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(json.loads(self.arguments))

    def as_written(self) -> str | dict[str, Any]:
        return {"use": self.use} | self.parameters if self.parameters else self.use


def read_strategy(node: Node, key: str) -> Strategy:
    """From a name, a class, an object, or `use` with one of these beside the parameters."""
    entries = dict(node.value) if isinstance(node.value, dict) else {"use": node}
    use = entries.pop("use", Node(None)).value
    parameters = {name: _plain(item, f"{key}.{name}") for name, item in entries.items()}
    method = METHODS[key.rpartition(".")[2]]
    if isinstance(use, str) and use.strip() and "\x00" not in use:
        return Strategy(use, json.dumps(parameters, sort_keys=True))
    if isinstance(use, str) or not callable(getattr(use, method, None)):
        raise node.error(
            f"{key}: expected a name, such as module:Class, or that as `use` beside its "
            f"parameters; from Python, also a class or an object with the method {method}()"
        )
    if isinstance(use, type):
        return Strategy(_name(use), json.dumps(parameters, sort_keys=True), use)
    if parameters:
        raise node.error(f"{key}: an object takes no parameters; give its class as `use`")
    return Strategy(_name(type(use)), json.dumps(_kept(use), sort_keys=True), lambda **_: use)


def _name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _kept(strategy: object) -> dict[str, Any]:
    """The plain arguments of its class that it has as attributes, for the record."""
    kept = {}
    for name in inspect.signature(type(strategy)).parameters.keys() - {"use"}:
        with suppress(AttributeError, InputError):
            kept[name] = _plain(as_node(getattr(strategy, name)), name)
    return kept


def _plain(node: Node, key: str) -> object:
    value = node.value
    if isinstance(value, dict):
        return {name: _plain(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, key) for item in value]
    if isinstance(value, str):
        if not _NUMBER.fullmatch(word := value.strip().lower()):
            return _WORDS.get(word, value)
        value = int(word) if re.fullmatch(r"[-+]?\d{1,100}", word) else float(word)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise node.error(
        f"{key}: expected a finite number, text, a truth or a list, not {quoted(value)}"
    )
