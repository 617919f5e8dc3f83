"""How a setting is declared. The checker, the JSON Schemas and config/fleet.yaml all read this."""

from collections.abc import Mapping
from dataclasses import MISSING, asdict, field, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

T = TypeVar("T")
Span = tuple[float, float] | None

REQUIRED: Any = MISSING  # in place of a default


class Setting(NamedTuple):
    kind: Any  # its type
    default: Any
    description: str
    unit: str
    span: Span
    examples: tuple[object, ...]


def setting(
    default: T,
    description: str,
    unit: str = "",
    span: Span = None,
    examples: tuple[object, ...] = (),
) -> T:
    """A field of a dataclass. Its numbers, also those inside a list, lie within `span`."""
    about = {"description": description, "unit": unit, "span": span, "examples": examples}
    return field(default=default, metadata=about)


@cache
def settings_of(section: Any) -> Mapping[str, Setting]:
    """By key, in the order of the fields. A field for a key such as `from` ends with `_`."""
    kinds = get_type_hints(section)
    return {
        f.name.rstrip("_"): Setting(kinds[f.name], f.default, **f.metadata) for f in fields(section)
    }


def as_written(section: Any) -> dict[str, Any]:
    """The values of an instance, by their keys."""
    return asdict(section, dict_factory=lambda items: {k.rstrip("_"): plain(v) for k, v in items})


def plain(value: Any) -> Any:
    return value.as_written() if hasattr(value, "as_written") else value


def alternatives(kind: Any) -> list[Any]:
    """The members of a union. `None` comes first, or a text setting would take `auto` as text."""
    members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return sorted(members, key=lambda member: member is not NoneType)
