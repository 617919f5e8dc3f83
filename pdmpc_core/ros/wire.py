"""Converts between the named tuples and the bytes that ROS 2 sends and bags store (CDR).

Nodes publish and take these bytes directly. Building rclpy's message objects on the way would
cost more than the planning does. The layout comes from the .msg texts, and the tests hold the
bytes against rclpy's own.

In CDR a number is aligned to its size, counted from the end of a four-byte header. A string or
a sequence starts with its length, and a nested message is just its fields.
"""

import struct
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any, Protocol, TypeVar, get_args

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.ros.definitions import Field, fields, named_tuple

M = TypeVar("M")

_HEADER = b"\x00\x01\x00\x00"  # little-endian CDR
_CODES = {"bool": "?", "byte": "B", "uint8": "B", "uint16": "H", "int32": "i", "uint32": "I"}
_CODES |= {"int64": "q", "float32": "f", "float64": "d"}


def encode(message: Sequence[Any]) -> bytes:
    body = bytearray()
    _layout(type(message).__name__).write(body, message)
    return _HEADER + body


def decode(kind: type[M], data: bytes) -> M:
    """Raises ValueError if the bytes are no such message."""
    if data[:2] != _HEADER[:2]:
        raise ValueError(f"a {kind.__name__} message is not little-endian CDR")
    result: list[M] = []
    try:
        _layout(kind.__name__).read(data[len(_HEADER) :], 0, result)
    except (struct.error, ValueError) as error:
        raise ValueError(f"a {kind.__name__} message is damaged: {error}") from None
    return result[0]


class _Part(Protocol):
    def write(self, body: bytearray, value: Any) -> None: ...

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        """Appends what stands at `at` to `values`, and returns where it ends."""


class _Numbers:
    """Neighbouring number fields, packed in one go. The padding depends on where they start."""

    def __init__(self, codes: str) -> None:
        self._formats = [self._padded(codes, start) for start in range(8)]

    @staticmethod
    def _padded(codes: str, at: int) -> struct.Struct:
        layout = "<"
        for code in codes:
            size = struct.calcsize("<" + code)
            layout += "x" * (-at % size) + code
            at += -at % size + size
        return struct.Struct(layout)

    def write(self, body: bytearray, value: Any) -> None:
        body += self._formats[len(body) % 8].pack(*value)

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        layout = self._formats[at % 8]
        values += layout.unpack_from(body, at)
        return at + layout.size


_LENGTH = struct.Struct("<I")


def _write_length(body: bytearray, length: int, element_size: int = 1) -> None:
    body += bytes(-len(body) % 4) + _LENGTH.pack(length)
    if length:
        body += bytes(-len(body) % element_size)


def _read_length(body: bytes, at: int, element_size: int = 1) -> tuple[int, int]:
    """The length, and where the first element starts."""
    at += -at % 4
    (length,) = _LENGTH.unpack_from(body, at)
    at += 4
    if length:
        at += -at % element_size
    if at + length * element_size > len(body):
        raise ValueError("it ends too early")
    return length, at


class _Text:
    def write(self, body: bytearray, value: Any) -> None:
        text = value.encode(errors="replace") + b"\0"
        _write_length(body, len(text))
        body += text

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        length, at = _read_length(body, at)
        values.append(body[at : at + length].rstrip(b"\0").decode(errors="replace"))
        return at + length


class _Tuple:
    def __init__(self, code: str) -> None:
        self._code = code
        self._size = struct.calcsize("<" + code)

    def write(self, body: bytearray, value: Any) -> None:
        _write_length(body, len(value), self._size)
        body += struct.pack(f"<{len(value)}{self._code}", *value)

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        length, at = _read_length(body, at, self._size)
        values.append(struct.unpack_from(f"<{length}{self._code}", body, at))
        return at + length * self._size


class _Array:
    """A long sequence of numbers, or of messages of like numbers, held as a flat array or rows."""

    def __init__(self, code: str, columns: int) -> None:
        self._type = np.dtype("<" + code)
        self._columns = columns

    def write(self, body: bytearray, value: Any) -> None:
        numbers = np.asarray(value, self._type)
        _write_length(body, numbers.size // self._columns, numbers.itemsize)
        body += numbers.tobytes()

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        length, at = _read_length(body, at, self._type.itemsize)
        numbers = np.frombuffer(body, self._type, length * self._columns, at).copy()
        values.append(numbers.reshape(-1, self._columns) if self._columns > 1 else numbers)
        return at + numbers.nbytes


class _Many:
    def __init__(self, element: _Part) -> None:
        self._element = element

    def write(self, body: bytearray, value: Any) -> None:
        _write_length(body, len(value))
        for item in value:
            self._element.write(body, item)

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        length, at = _read_length(body, at)
        items: list[Any] = []
        for _ in range(length):
            at = self._element.read(body, at, items)
        values.append(tuple(items))
        return at


class _Message:
    def __init__(self, name: str) -> None:
        self._kind = named_tuple(name)
        self._parts: list[tuple[_Part, int | slice]] = []  # with the fields that each one holds
        for numbers, group in groupby(enumerate(fields(name)), lambda item: _is_number(item[1])):
            run = dict(group)
            if numbers:
                codes = "".join(_CODES[field.element] for field in run.values())
                self._parts.append((_Numbers(codes), slice(min(run), max(run) + 1)))
            else:
                self._parts += [(_part(field, self._kind), index) for index, field in run.items()]

    def write(self, body: bytearray, value: Any) -> None:
        for part, where in self._parts:
            part.write(body, value[where])

    def read(self, body: bytes, at: int, values: list[Any]) -> int:
        own: list[Any] = []
        for part, _ in self._parts:
            at = part.read(body, at, own)
        values.append(tuple.__new__(self._kind, own))
        return at


def _is_number(field: Field) -> bool:
    return field.element in _CODES and not field.sequence


def _part(field: Field, kind: type) -> _Part:
    hint = kind.__annotations__[field.name]
    if Array in (hint, *get_args(hint)):
        columns = fields(field.element) if field.is_message else [field]
        return _Array(_CODES[columns[0].element], len(columns))
    if field.element in _CODES:
        return _Tuple(_CODES[field.element])
    element = _Text() if field.element == "string" else _layout(field.element)
    return _Many(element) if field.sequence else element


@cache
def _layout(name: str) -> _Message:
    return _Message(name)
