"""YAML and Python values as one tree that remembers where each value came from.

Scalars from YAML stay text. Only the type of the setting decides what `1e-3`, `010` or `no` means.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError
from pdmpc_core.settings.fields import as_written
from pdmpc_core.text import MEGABYTE, quoted, read_text

MAX_BYTES = 4 * MEGABYTE
MAX_DEPTH = 16
MAX_VALUES = 500_000  # counting an alias as all that it stands for

_PASTED_SPACES = re.compile(r"(^|[:,-])[ \xa0]+", re.MULTILINE)  # no-break, from a web page
_ADVICE = {"\t": "indent with spaces, not tabs", "```": "leave out Markdown's code fence"}
_STANDARD_TAGS = {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
} | {"tag:yaml.org,2002:python/tuple"}  # as launch_ros writes a list


@dataclass(frozen=True)
class Node:
    """`value` is a dict of nodes, a list of nodes or a scalar."""

    value: object
    place: str = ""  # such as "fleet.yaml:12"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}" if self.place else message)


def read_yaml(path: Path) -> Node:
    return parse_yaml(read_text(path, MAX_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Node:
    """The one document in the text. An empty one is an empty scalar."""
    import yaml  # here, because the nodes are given JSON and should start quickly

    text = _PASTED_SPACES.sub(lambda spaces: spaces[0].replace("\xa0", " "), text)
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        return _Composer(yaml.parse(text, Loader=loader), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        content = "".join(text.splitlines()[line : line + 1])
        hint = "".join(f" ({advice})" for sign, advice in _ADVICE.items() if sign in content)
        problem = f"{error.problem} in {quoted(content)}{hint}" if content else error.problem
        raise InputError(f"{source}:{line + 1}: not valid YAML: {problem}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from None


def as_node(value: object, depth: int = 0) -> Node:
    """A Python value as a tree."""
    if depth > MAX_DEPTH:
        raise InputError(f"settings are nested deeper than {MAX_DEPTH} levels")
    if isinstance(value, Node):
        return value
    if is_dataclass(value) and type(value).__module__.startswith(f"{__package__}."):
        value = as_written(value)
    if isinstance(value, os.PathLike):
        return Node(os.fspath(value))
    if isinstance(value, Mapping):
        return Node({str(key): as_node(item, depth + 1) for key, item in value.items()})
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return Node([as_node(item, depth + 1) for item in value])
    return Node(value)


class _Composer:
    """Builds the tree from PyYAML's events, so that limits apply before anything is expanded."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._count = 0

    def document(self) -> Node:
        documents = [
            self._node(next(self._events), 0)
            for event in self._events
            if _kind(event) == "DocumentStart"
        ]
        filled = [document for document in documents if document.value != ""]
        if len(filled) > 1:
            raise filled[1].error("a second YAML document begins here; one is allowed")
        return filled[0] if filled else Node("", self._source)

    def _node(self, event: Any, depth: int) -> Node:
        here = Node(None, f"{self._source}:{event.start_mark.line + 1}")
        if depth > MAX_DEPTH:
            raise here.error(f"nested deeper than {MAX_DEPTH} levels")
        if _kind(event) == "Alias":
            if event.anchor not in self._anchors:
                raise here.error(f"the alias *{event.anchor} has no complete anchor before it")
            node, size = self._anchors[event.anchor]
            self._spend(size, here)
            return node
        if event.tag and event.tag not in _STANDARD_TAGS:
            raise here.error(f"the YAML tag {quoted(event.tag)} is not supported")
        before = self._count
        self._spend(1, here)
        if _kind(event) == "Scalar":
            node = Node(event.value, here.place)
        elif _kind(event) == "SequenceStart":
            node = Node(list(self._children(depth)), here.place)
        else:
            node = Node(_paired(self._children(depth)), here.place)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - before
        return node

    def _children(self, depth: int) -> Iterator[Node]:
        while not _kind(event := next(self._events)).endswith("End"):
            yield self._node(event, depth + 1)

    def _spend(self, values: int, here: Node) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise here.error(f"more than {MAX_VALUES} values, with aliases expanded")


def _kind(event: object) -> str:
    return type(event).__name__.removesuffix("Event")


def _paired(children: Iterator[Node]) -> dict[str, Node]:
    """A mapping from alternating keys and values. Each value takes the place of its key."""
    own: dict[str, Node] = {}
    merged: dict[str, Node] = {}
    for key in children:
        item = next(children)
        if not isinstance(key.value, str):
            raise key.error("a key must be a name")
        if key.value == "<<":
            for base in item.value if isinstance(item.value, list) else [item]:
                if not isinstance(base.value, dict):
                    raise key.error("<< merges mappings only")
                merged = base.value | merged
        elif key.value in own:
            raise key.error(f"{quoted(key.value)} is given twice, first at {own[key.value].place}")
        else:
            own[key.value] = Node(item.value, key.place)
    return merged | own
