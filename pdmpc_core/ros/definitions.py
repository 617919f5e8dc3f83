"""The .msg texts. `msg` links to those of `pdmpc_msgs`, so every kind of install has a copy."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pdmpc_core import messages
from pdmpc_core.ros import standard

_FOLDER = Path(__file__).with_name("msg")
_STANDARD = {kind.__name__: name for name, kinds in standard.PACKAGES.items() for kind in kinds}
_PLAIN = {bool: "bool", float: "float64", str: "string"}
_HEADER = re.compile(r"MSG: (?:\w+/)*(\w+)")
_FIELD = re.compile(r"(?:\w+/)*(\w+)(\[\])?\s+(\w+)(?:\s+[^\s=].*)?")  # perhaps with a default
_NO_FIELD = re.compile(r"=*|\w+\s+\w+\s*=.*")  # a rule between messages, or a constant


class Field(NamedTuple):
    name: str
    element: str  # a built-in type such as `float64`, or another message such as `Plan`
    sequence: bool

    @property
    def is_message(self) -> bool:
        return self.element[0].isupper()


def package(name: str) -> str:
    """Of a message such as `Plan` or `Header`."""
    return _STANDARD.get(name, "pdmpc_msgs")


def named_tuple(name: str) -> Any:
    return getattr(standard if name in _STANDARD else messages, name)


def type_name(kind: type) -> str:
    """The ROS name of one of the named tuples in `messages` or `standard`."""
    return f"{package(kind.__name__)}/msg/{kind.__name__}"


def own_types() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.msg"))


def fields(name: str) -> list[Field]:
    """In wire order."""
    return parsed(name, _text(name))[name]


def parsed(name: str, definition: str) -> dict[str, list[Field]]:
    """The fields of a message, and of those that follow it as in a `full_definition`.

    Raises ValueError for a line that it does not understand.
    """
    found: dict[str, list[Field]] = {name: []}
    for line in definition.splitlines():
        code = line.partition("#")[0].strip()
        if header := _HEADER.fullmatch(code):
            name = header[1]
            found[name] = []
        elif field := _FIELD.fullmatch(code):
            found[name].append(Field(field[3], field[1], bool(field[2])))
        elif not _NO_FIELD.fullmatch(code):
            raise ValueError(f"{name} has the line {code!r}")
    return found


def full_definition(kind: type) -> str:
    """The text followed by those that it depends on, as a bag embeds it (`ros2msg`)."""
    name, *others = _with_nested([kind])
    return _text(name) + "".join(map(_section, others))


def catalogue(kinds: Iterable[type]) -> str:
    """One text that serves as the full definition of each of these."""
    return "".join(map(_section, _with_nested(kinds)))


def _with_nested(kinds: Iterable[type]) -> list[str]:
    names = [kind.__name__ for kind in kinds]
    for name in names:  # grows on the way
        for field in fields(name):
            if field.is_message and field.element not in names:
                names.append(field.element)
    return names


def _section(name: str) -> str:
    return f"{'=' * 80}\nMSG: {package(name)}/{name}\n{_text(name)}"


@cache
def _text(name: str) -> str:
    if name not in _STANDARD:
        return (_FOLDER / f"{name}.msg").read_text("utf-8")
    kind = named_tuple(name)
    declarations = (f"{_declared(hint)} {field}" for field, hint in kind.__annotations__.items())
    return "".join(f"{line}\n" for line in (*standard.CONSTANTS.get(kind, ()), *declarations))


def _declared(hint: Any) -> str:
    if get_origin(hint) is Annotated:
        return str(get_args(hint)[1])
    if get_origin(hint):
        return f"{_declared(get_args(hint)[0])}[]"
    return _PLAIN.get(hint) or f"{package(hint.__name__)}/{hint.__name__}"
