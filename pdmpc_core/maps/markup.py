"""XML as a stream of small trees, within limits, with the line of every element."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

from lxml import etree

from pdmpc_core.errors import InputError
from pdmpc_core.text import MEGABYTE, quoted, read_bytes

MAX_BYTES = 128 * MEGABYTE
MAX_DEPTH = 32
MAX_ELEMENTS = 500_000  # inside one child of the root
MAX_MAGNITUDE = 1e8

_CHUNK = 2**16  # bytes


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
    opened: list[Element] = []
    count = 0
    for line, event, node in _events(path):
        if event == "end":
            element = opened.pop()
            element.text = node.text or ""
            if len(opened) == 1:
                while node.getprevious() is not None:  # or the parser would keep the whole file
                    del node.getparent()[0]
                yield element
            continue
        element = Element(node.tag.rpartition("}")[2], dict(node.items()), path, line)
        count = count + 1 if len(opened) > 1 else 0
        if len(opened) >= MAX_DEPTH:
            raise element.error(f"nested deeper than {MAX_DEPTH} levels")
        if count > MAX_ELEMENTS:
            raise opened[1].error(f"holds more than {MAX_ELEMENTS} elements")
        if not opened:
            if (types := node.getroottree().docinfo.internalDTD) and types.entities():
                raise element.error("XML entity declarations are not allowed in a map")
            yield element
        elif len(opened) > 1:
            opened[-1].children.append(element)
        opened.append(element)


def _events(path: Path) -> Iterator[tuple[int, str, Any]]:
    """The parser gets a line at a time, since its own line numbers are wrong beyond 65,535."""
    content = read_bytes(path, MAX_BYTES)
    stream = BytesIO(content)
    blank = stream.seek(len(content) - len(content.lstrip()))
    if blank == len(content):
        raise InputError(f"{path}: the file is empty")
    line = first = 1 + content.count(b"\n", 0, blank)
    parser = etree.XMLPullParser(
        ("start", "end"), resolve_entities="internal", remove_comments=True, remove_pis=True
    )
    parser.resolvers.add(_NoOtherFiles())
    events = parser.read_events()
    try:
        for piece in iter(partial(stream.readline, _CHUNK), b""):
            parser.feed(piece)
            for event, node in events:
                yield line, event, node
            line += piece.endswith(b"\n")
        parser.close()
    except etree.XMLSyntaxError as error:
        if error.code == etree.ErrorTypes.ERR_DOCUMENT_EMPTY:
            raise InputError(f"{path}: not an XML file") from None
        cause = re.split(r"\n|, line \d", error.msg)[0]
        raise InputError(f"{path}:{first + error.lineno - 1}: not valid XML: {cause}") from None
    for event, node in events:
        yield line, event, node


class _NoOtherFiles(etree.Resolver):  # type: ignore[misc]
    """The lxml of Ubuntu 24.04 would open the file that a parameter entity names."""

    def resolve(self, _url: str, _public_id: str, context: object) -> object:
        return self.resolve_string("", context)
