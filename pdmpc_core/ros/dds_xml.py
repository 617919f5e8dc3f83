"""Reads the XML with which users configure a middleware."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from pdmpc_core.errors import InputError


def read_xml(path: Path, origin: str) -> Element:
    """`origin` is what named the file."""
    try:
        return parse_xml(path.read_bytes().lstrip(), f"{path} (from {origin})")
    except OSError as error:
        raise InputError(f"cannot read {path} (from {origin}): {error.strerror}") from None


def parse_xml(text: str | bytes, place: str) -> Element:
    """Without namespaces, which no middleware heeds."""
    try:
        root = fromstring(text)
    except (ParseError, LookupError, ValueError) as error:  # the last two for its encoding
        raise InputError(f"{place} is not well-formed XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key: value for key, value in element.items() if "}" not in key}
    return root
