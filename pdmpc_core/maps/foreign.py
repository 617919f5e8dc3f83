"""Map formats that are not read: how to tell them, and how to convert them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.errors import InputError


class Format(NamedTuple):
    name: str
    packages: str
    commands: str  # with {file} for the map's path


# The command line of release 0.8.5 does not start with a later click.
_DESIGNER = "`pip install commonroad-scenario-designer 'click<8.2'`"
_CONVERT = "crdesigner --input-file {} --output-file converted.xml {}"

OPEN_DRIVE = Format("an OpenDRIVE map", _DESIGNER, _CONVERT.format("{file}", "odrcr"))
OPEN_STREET_MAP = Format(
    "plain OpenStreetMap, which has streets but no lanelets",
    _DESIGNER,
    _CONVERT.format("{file}", "osmcr"),
)
_PACKED_STREET_MAP = Format(
    "OpenStreetMap in the PBF format",
    f"osmium-tool and {_DESIGNER}",
    "osmium cat {file} -o streets.osm && " + _CONVERT.format("streets.osm", "osmcr"),
)
_PROTOBUF = Format(
    "a CommonRoad protobuf file",
    "`pip install commonroad-io`",
    'python -c "import sys; from commonroad.common import file_reader as r, file_writer as w; '
    "w.CommonRoadFileWriter(*r.CommonRoadFileReader(sys.argv[1]).open(), "
    "file_format=w.FileFormat.XML).write_to_file('converted.xml')\" {file}",
)
_BEGINNINGS = {
    rb"\x00\x00..\x0a\x09OSMHeader": _PACKED_STREET_MAP,
    rb"\x0a.{1,3}\x0a.20\d\d[a-z]": _PROTOBUF,  # the header, whose first field is the version
}


def refusal(path: Path, found: Format) -> InputError:
    commands = found.commands.format(file=shlex.quote(str(path)))
    return InputError(
        f"{path}: this is {found.name}. With {found.packages}, "
        f"convert it to CommonRoad XML: {commands}"
    )


def binary_format(path: Path) -> Format | None:
    """Of a file that could not be read as XML."""
    try:
        if not path.is_file():  # a pipe cannot be read again
            return None
        with path.open("rb") as file:
            beginning = file.read(32)
    except OSError:
        return None
    return next((f for mark, f in _BEGINNINGS.items() if re.match(mark, beginning, re.S)), None)
