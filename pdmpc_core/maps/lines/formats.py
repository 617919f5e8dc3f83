"""Tells the graphs that are no XML apart."""

import re
from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.maps.lines.graph import Graph
from pdmpc_core.maps.lines.nav2 import read_nav2
from pdmpc_core.maps.lines.rmf import read_rmf


def read_graph(path: Path, text: str, level: str | None) -> Graph | None:
    if re.search(r'"features"\s*:', text):
        return read_nav2(path, text)
    if re.search(r"""\blevels["']?\s*:""", text):
        return read_rmf(path, text, level)
    if re.search(r"^image\s*:", text, re.MULTILINE):
        raise InputError(f"{path}: an occupancy grid has no lanes; give a route graph as the map")
    return None
