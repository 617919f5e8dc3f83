"""XML as a stream of small trees, within limits, with the line of every element."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from pdmpc_core.errors import InputError
from pdmpc_core.text import MEGABYTE, quoted, read_text

MAX_BYTES = 128 * MEGABYTE
MAX_DEPTH = 32
MAX_ELEMENTS = 500_000  # inside one child of the root
MAX_MAGNITUDE = 1e8

_CHUNK = 2**16  # characters


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def find(self, tag: str) -> "Element | None":
        return next((child for child in self.children if child.tag == tag), None)

    def require(self, tag: str) -> "Element":
        child = self.find(tag)
        if child is None:
            raise self.error(f"<{tag}> is missing")
        return child

    def number(self, attribute: str | None = None) -> float:
        """The element's text, or an attribute, as a number."""
        text = self.attributes.get(attribute, "") if attribute else self.text.strip()
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) <= MAX_MAGNITUDE:
            where = f"{attribute}: " if attribute else ""
            raise self.error(f"{where}expected a number within ±1e8, not {quoted(text)}")
        return value

    def identifier(self, attribute: str) -> int:
        text = self.attributes.get(attribute, "")
        try:
            return int(text)
        except ValueError:
            raise self.error(f"{attribute}: expected a whole number, not {quoted(text)}") from None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}:{self.line}: <{self.tag[:40]}>: {message}")


def read_elements(path: Path) -> Iterator[Element]:
    """First the root, without children. Then each of its children, as soon as it is complete."""
    yield from elements_in(path, map_text(path))


def map_text(path: Path) -> str:
    return read_text(path, MAX_BYTES)


def elements_in(path: Path, whole: str) -> Iterator[Element]:
    """Of a file that has been read."""
    text = whole.lstrip()
    if not text.startswith("<"):
        raise InputError(f"{path}: not an XML file" if text else f"{path}: the file is empty")
    builder = _Builder(path, whole.count("\n", 0, len(whole) - len(text)))
    for begin in range(0, len(text), _CHUNK):
        yield from builder.feed(text[begin : begin + _CHUNK], last=begin + _CHUNK >= len(text))


class _Builder:
    def __init__(self, path: Path, lines_skipped: int) -> None:
        self._path = path
        self._lines_skipped = lines_skipped
        self._open: list[Element] = []
        self._complete: list[Element] = []
        self._count = 0
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity

    def feed(self, text: str, last: bool) -> list[Element]:
        try:
            self._parser.Parse(text, last)
        except expat.ExpatError as error:
            raise self._error(f"not valid XML: {expat.ErrorString(error.code)}") from None
        complete, self._complete = self._complete, []
        return complete

    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_skipped

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._path}:{self._line()}: {message}")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = Element(name.rpartition(":")[2], attributes, self._path, self._line())
        depth = len(self._open)
        self._count = self._count + 1 if depth > 1 else 0
        if depth >= MAX_DEPTH:
            raise self._error(f"nested deeper than {MAX_DEPTH} levels")
        if self._count > MAX_ELEMENTS:
            raise self._open[1].error(f"holds more than {MAX_ELEMENTS} elements")
        if depth == 0:
            self._complete.append(element)
        elif depth > 1:
            self._open[-1].children.append(element)
        self._open.append(element)

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if len(self._open) == 1:
            self._complete.append(element)

    def _text(self, text: str) -> None:
        if not text.isspace() and len(self._open[-1].text) < _CHUNK:
            self._open[-1].text += text

    def _entity(self, *_: object) -> None:
        raise self._error("XML entity declarations are not allowed in a map")
