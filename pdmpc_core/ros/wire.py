# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Converts between the named tuples and the bytes that ROS 2 sends and bags store (CDR).

Nodes publish and take these bytes directly. Building rclpy's message objects on the way would
cost more than the planning does. The layout comes from the .msg texts. Compiled; the tests hold the
bytes against rclpy's own.

In CDR a number is aligned to its size, counted from the end of a four-byte header. A string or
a sequence starts with its length, and a nested message is just its fields.
"""

import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, TypeVar, get_args

import cython
import numpy as np
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memcpy, memset

from pdmpc_core.geometry import Array
from pdmpc_core.ros.definitions import Field, fields, named_tuple, parsed

M = TypeVar("M")

_HEADER = b"\x00\x01\x00\x00"  # little-endian CDR
_NUMBERS = {"bool": "?", "byte": "u1", "uint8": "u1", "uint16": "u2", "int8": "i1", "int16": "i2"}
_NUMBERS |= {"int32": "i4", "uint32": "u4", "int64": "i8", "float32": "f4", "float64": "f8"}
_new_tuple = tuple.__new__

if sys.byteorder != "little":
    raise ImportError("pdmpc needs a little-endian processor")


def encode(message: Sequence[Any]) -> bytes:
    body: _Writer = _Writer.__new__(_Writer)
    layout: _Message = _layout(type(message).__name__)
    layout.write(body, message)
    return _HEADER + bytes(body.start[: body.length])


def decode(kind: type[M], data: bytes) -> M:
    """Raises ValueError if the bytes are no such message."""
    message: M = _decode(kind.__name__, _layout(kind.__name__), data)
    return message


def decoder(name: str, definition: str) -> Callable[[bytes], dict[str, Any]]:
    """Reads messages of any release by their full definition, as dictionaries of their fields.

    Raises ValueError if the definition is unusable, and the result does as `decode` does.
    """
    try:
        return partial(_decode, name, _Record(name, parsed(name, definition)))
    except KeyError as error:
        raise ValueError(f"the type {error} is not defined") from None


@cython.final
@cython.cclass
class _Writer:
    start: cython.p_char
    length: cython.Py_ssize_t
    room: cython.Py_ssize_t

    def __dealloc__(self) -> None:
        free(self.start)

    @cython.cfunc
    def put(self, source: cython.p_void, size: cython.Py_ssize_t, unit: cython.int) -> cython.int:
        """Append so many bytes, aligned to the unit."""
        padding = (unit - self.length % unit) % unit
        if self.length + padding + size > self.room:
            self.room = 2 * (self.length + padding + size) + 512
            grown = cython.cast(cython.p_char, realloc(self.start, self.room))
            if grown == cython.NULL:
                raise MemoryError
            self.start = grown
        memset(self.start + self.length, 0, padding)
        memcpy(self.start + self.length + padding, source, size)
        self.length += padding + size
        return 0

    @cython.cfunc
    def put_count(self, count: cython.uint) -> cython.int:
        return self.put(cython.address(count), 4, 4)

    @cython.cfunc
    def put_bytes(self, data: bytes, unit: cython.int) -> cython.int:
        """The elements of a sequence. An empty one has no padding."""
        return self.put(cython.cast(cython.p_char, data), len(data), unit) if data else 0


@cython.final
@cython.cclass
class _Reader:
    body: bytes
    at: cython.Py_ssize_t

    def __init__(self, body: bytes) -> None:
        self.body = body

    @cython.cfunc
    @cython.exceptval(check=True)
    def take(self, size: cython.Py_ssize_t, unit: cython.int) -> cython.p_char:
        """The next so many bytes. No other method reads, so none goes beyond the end."""
        begin = self.at + (unit - self.at % unit) % unit if size else self.at
        if begin + size > len(self.body):
            raise ValueError("it ends too early")
        self.at = begin + size
        return cython.cast(cython.p_char, self.body) + begin

    @cython.cfunc
    @cython.exceptval(-1)
    def take_count(self) -> cython.Py_ssize_t:
        count: cython.uint = 0
        memcpy(cython.address(count), self.take(4, 4), 4)
        if count > len(self.body) - self.at:
            raise ValueError("it ends too early")
        return count


@cython.cclass
class _Part:
    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        raise NotImplementedError

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        raise NotImplementedError


@cython.cclass
class _Flag(_Part):
    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        flag: cython.char = 1 if value else 0
        return body.put(cython.address(flag), 1, 1)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        return body.take(1, 1)[0] != 0


@cython.cclass
class _Whole(_Part):
    size: cython.int
    least: cython.longlong
    most: cython.longlong

    def __init__(self, code: str) -> None:
        limits = np.iinfo(code)
        self.size, self.least, self.most = limits.bits // 8, limits.min, limits.max

    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        number: cython.longlong = value
        if not self.least <= number <= self.most:
            raise OverflowError(f"{number} is not from {self.least} to {self.most}")
        return body.put(cython.address(number), self.size, self.size)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        number: cython.longlong = 0
        memcpy(cython.address(number), body.take(self.size, self.size), self.size)
        return number if number <= self.most else number + 2 * self.least


@cython.cclass
class _Double(_Part):
    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        number: cython.double = value
        return body.put(cython.address(number), 8, 8)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        number: cython.double = 0
        memcpy(cython.address(number), body.take(8, 8), 8)
        return number


@cython.cclass
class _Single(_Part):
    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        number: cython.float = value
        return body.put(cython.address(number), 4, 4)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        number: cython.float = 0
        memcpy(cython.address(number), body.take(4, 4), 4)
        return number


@cython.cclass
class _Text(_Part):
    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        text = value.encode(errors="replace") + b"\0"
        body.put_count(len(text))
        return body.put_bytes(text, 1)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        size = body.take_count()
        return bytes(body.take(size, 1)[:size]).rstrip(b"\0").decode(errors="replace")


@cython.cclass
class _Array(_Part):
    """A long sequence of numbers, or of messages of like numbers, held as a flat array or rows."""

    dtype: Any
    unit: cython.int
    columns: cython.int

    def __init__(self, code: str, columns: int) -> None:
        self.dtype = np.dtype(code)
        self.unit, self.columns = self.dtype.itemsize, columns

    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        numbers = np.asarray(value, self.dtype)
        body.put_count(numbers.size // self.columns)
        return body.put_bytes(numbers.tobytes(), self.unit)

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        size = body.take_count() * self.columns * self.unit
        numbers = np.frombuffer(body.take(size, self.unit)[:size], self.dtype).copy()
        return numbers.reshape(-1, self.columns) if self.columns > 1 else numbers


@cython.cclass
class _Many(_Part):
    element: _Part

    def __init__(self, element: _Part) -> None:
        self.element = element

    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        body.put_count(len(value))
        for item in value:
            self.element.write(body, item)
        return 0

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        return tuple([self.element.read(body) for _ in range(body.take_count())])


@cython.cclass
class _Message(_Part):
    kind: Any
    parts: list[_Part]  # one for each field

    def __init__(self, name: str) -> None:
        self.kind = named_tuple(name)
        self.parts = [_part(field, self.kind) for field in fields(name)]

    @cython.cfunc
    def write(self, body: _Writer, value: Any) -> cython.int:
        part: _Part
        items = value if isinstance(value, tuple) else tuple(value)
        if len(items) != len(self.parts):
            raise TypeError(f"a {self.kind.__name__} has {len(self.parts)} fields")
        for index, item in enumerate(items):
            part = self.parts[index]
            part.write(body, item)
        return 0

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        return _new_tuple(self.kind, [cython.cast(_Part, part).read(body) for part in self.parts])


@cython.cclass
class _Record(_Part):
    """A message that need not have a named tuple, nor that tuple's fields."""

    parts: dict[str, _Part]  # by field

    def __init__(self, name: str, types: dict[str, list[Field]]) -> None:
        others = {key: value for key, value in types.items() if key != name}  # none holds itself
        nested = partial(_Record, types=others)
        self.parts = {field.name: _declared(field, nested) for field in types[name]}

    @cython.cfunc
    def read(self, body: _Reader) -> object:
        return {name: cython.cast(_Part, part).read(body) for name, part in self.parts.items()}


def _decode(name: str, layout: _Part, data: bytes) -> Any:
    if data[:2] != _HEADER[:2]:
        raise ValueError(f"a {name} message is not little-endian CDR")
    try:
        return layout.read(_Reader(data[len(_HEADER) :]))
    except ValueError as error:
        raise ValueError(f"a {name} message is damaged: {error}") from None


def _part(field: Field, kind: Any) -> _Part:
    hint = kind.__annotations__[field.name]
    if Array in (hint, *get_args(hint)):
        columns = fields(field.element) if field.is_message else [field]
        return _Array(_NUMBERS[columns[0].element], len(columns))
    return _declared(field, _layout)


def _declared(field: Field, nested: Any) -> _Part:
    """`nested` makes the part for a message's name."""
    simple = {"bool": _Flag, "float32": _Single, "float64": _Double, "string": _Text}
    element: _Part
    if field.element in simple:
        element = simple[field.element]()
    else:
        element = nested(field.element) if field.is_message else _Whole(_NUMBERS[field.element])
    return _Many(element) if field.sequence else element


@cache
def _layout(name: str) -> _Message:
    return _Message(name)
