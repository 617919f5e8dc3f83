"""The .msg texts of `pdmpc_msgs`. `msg` links to them, so every kind of install has a copy."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

_PREFIX = "pdmpc_msgs/msg/"
_FOLDER = Path(__file__).with_name("msg")


class Field(NamedTuple):
    name: str
    element: str  # a built-in type such as `float64`, or another message such as `Plan`
    sequence: bool


def type_name(kind: type) -> str:
    """The ROS name of one of the named tuples in `pdmpc_core.messages`."""
    return _PREFIX + kind.__name__


@cache
def definitions() -> dict[str, str]:
    """Every .msg text by its ROS name."""
    return {_PREFIX + path.stem: path.read_text("utf-8") for path in sorted(_FOLDER.glob("*.msg"))}


def fields(name: str) -> list[Field]:
    """The fields of a message such as `Plan`, in wire order."""
    lines = (line.partition("#")[0] for line in definitions()[_PREFIX + name].splitlines())
    declarations = (line.split() for line in lines if line.strip() and "=" not in line)
    return [
        Field(field, declared.removesuffix("[]"), declared.endswith("[]"))
        for declared, field in declarations
    ]


def full_definition(kind: type) -> str:
    """The text followed by those that it depends on, as a bag embeds it (`ros2msg`)."""
    texts = definitions()
    names = [kind.__name__]
    for name in names:  # grows on the way
        for field in fields(name):
            if _PREFIX + field.element in texts and field.element not in names:
                names.append(field.element)
    parts = (f"{'=' * 80}\nMSG: pdmpc_msgs/{name}\n{texts[_PREFIX + name]}" for name in names[1:])
    return texts[type_name(kind)] + "".join(parts)
