"""Reading files as people save them."""

import codecs
from pathlib import Path

from pdmpc_core.errors import InputError

MEGABYTE = 2**20

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def user_path(text: str) -> Path:
    """A path from a setting, where no shell has expanded `~/`."""
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes.

    What is neither marked nor valid UTF-8 is read as Windows-1252. Keys and numbers are ASCII in
    every format that we read, so a wrong guess changes no more than a comment or a name.
    """
    content = _read_bytes(path, limit)
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: not valid {error.encoding} at byte {error.start}") from None
        text = content.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: not a text file")
    return text


def _read_bytes(path: Path, limit: int) -> bytearray:
    content = bytearray()
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            while max(size, len(content)) <= limit:
                if not (chunk := file.read(2**16)):
                    return content
                content += chunk
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    raise InputError(f"{path}: larger than the limit of {limit // MEGABYTE} MB")


def _marked_encoding(content: bytearray) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) > 1 and content[:2].count(0) == 1:  # UTF-16 without a mark
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def quoted(value: object) -> str:
    """A user's value for an error message: on one line, and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
