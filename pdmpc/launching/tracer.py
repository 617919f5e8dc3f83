"""ROS links the tracer LTTng, whose threads a fork lacks. Unless it is told, it crashes at exit."""

import ctypes
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_LIBRARY = re.compile(r"/.*/liblttng-ust(?:-[0-9a-f]+)?\.so[.0-9]*$", re.MULTILINE)
_MASK_SIZE = 128  # bytes of a sigset_t


@contextmanager
def told_of_fork() -> Iterator[None]:
    """Makes the calls that LTTng's own `liblttng-ust-fork` would, in each copy that is loaded."""
    paths = sorted(set(_LIBRARY.findall(Path("/proc/self/maps").read_text(errors="replace"))))
    tracers = [(ctypes.CDLL(path), ctypes.create_string_buffer(_MASK_SIZE)) for path in paths]
    parent = os.getpid()
    for library, mask in tracers:
        _function(library, "before_fork")(mask)
    try:
        yield
    finally:
        side = "parent" if os.getpid() == parent else "child"
        for library, mask in reversed(tracers):
            _function(library, f"after_fork_{side}")(mask)


def _function(library: ctypes.CDLL, name: str) -> Any:
    """Version 2.13 added the prefix."""
    return getattr(library, f"lttng_ust_{name}", None) or getattr(library, f"ust_{name}")
