"""Writing to the user's terminal, which many processes share."""

import sys
from contextlib import suppress

CLEAR_LINE = "\r\x1b[K"


def printable(text: str) -> str:
    """Text from the network or a file, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def write(text: str) -> None:
    """To standard error, in one piece."""
    with suppress(OSError):  # a closed terminal must not end the run
        sys.stderr.write(text)
        sys.stderr.flush()


def tell(text: str) -> None:
    clear = CLEAR_LINE if sys.stderr.isatty() else ""  # the progress line may stand there
    write(f"{clear}pdmpc: {printable(text)}\n")
