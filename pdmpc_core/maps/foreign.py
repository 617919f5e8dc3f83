"""Map formats that are not read: how to tell them, and how to convert them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.errors import InputError
from pdmpc_core.maps.commonroad_parts import KINDS, parts_of, protobuf_part, xml_part


class Format(NamedTuple):
    name: str
    packages: str
    commands: str  # with {files} for the paths


# The command line of release 0.8.5 does not start with a later click.
_DESIGNER = "`pip install commonroad-scenario-designer 'click<8.2'`"
_CONVERT = "crdesigner --input-file {} --output-file converted.xml {}"

OPEN_DRIVE = Format("an OpenDRIVE map", _DESIGNER, _CONVERT.format("{files}", "odrcr"))
OPEN_STREET_MAP = Format(
    "plain OpenStreetMap, which has streets but no lanelets",
    _DESIGNER,
    _CONVERT.format("{files}", "osmcr"),
)
_PACKED_STREET_MAP = Format(
    "OpenStreetMap in the PBF format",
    f"osmium-tool and {_DESIGNER}",
    "osmium cat {files} -o streets.osm && " + _CONVERT.format("streets.osm", "osmcr"),
)
SUMO_FILES = {  # by their root elements
    "routes": "SUMO's routes; give the net as map, and this file as demand_file",
    **dict.fromkeys(("nodes", "edges"), "a part of a SUMO net; netconvert builds the net"),
    **dict.fromkeys(
        ("configuration", "sumoConfiguration"),
        "a configuration; give its net-file as map, and its route file as demand_file",
    ),
}

# Each release of commonroad-io reads one of the two protobuf formats.
_LIBRARY = "`pip install commonroad-io=={}` in a new virtual environment"
_REWRITE = (
    'python -c "import sys; from commonroad.common import file_reader as r, file_writer as w; {}; '
    "w.CommonRoadFileWriter(s, p, {}file_format=w.FileFormat.XML).write_to_file('converted.xml')\" "
    "{{files}}"
)
_PROTOBUF_2020 = Format(
    "a CommonRoad protobuf file of the version 2020a",
    _LIBRARY.format("2024.3"),
    _REWRITE.format("s, p = r.CommonRoadFileReader(sys.argv[1], w.FileFormat.PROTOBUF).open()", ""),
)
_OPENING = {  # by the last part that is there
    "map": "n, o = r.CommonRoadFileReader(filename_map=sys.argv[1]).open_map(); "
    "s, p = w.Scenario(0.1), w.PlanningProblemSet(); s.add_objects([n, *o])",
    "dynamic": "s = r.CommonRoadFileReader(None, sys.argv[1], None, sys.argv[2])"
    ".open_map_dynamic(); p = w.PlanningProblemSet()",
    "scenario": "m, d, c = sys.argv[1:]; "
    "s, p, _ = r.CommonRoadFileReader(None, m, c, d).open_all(); "
    "s.tags = {t for x in p.planning_problem_dict.values() for t in x.scenario_tags}",
}
_JOIN = (
    'python -c "import sys, xml.etree.ElementTree as x; m, *more = map(x.parse, sys.argv[1:]); '
    "[(m.getroot().extend(t.getroot()), m.getroot().attrib.update(t.getroot().attrib)) "
    "for t in more]; m.write('converted.xml')\" {files}"
)
_BEGINNINGS = {
    rb"\x00\x00..\x0a\x09OSMHeader": _PACKED_STREET_MAP,
    rb"\x0a.{1,3}\x0a.20\d\d[a-z]": _PROTOBUF_2020,  # the header, whose first field is the version
}


def refusal(path: Path, found: Format, *files: Path) -> InputError:
    """The commands take the `files`, or else the map alone."""
    commands = found.commands.replace("{files}", _arguments(*files or [path]))
    return InputError(
        f"{path}: this is {found.name}. With {found.packages}, "
        f"convert it to CommonRoad XML: {commands}"
    )


def building_refusal(path: Path) -> InputError:
    return InputError(
        f"{path}: this is a building of Open-RMF's traffic editor. Give one of its navigation "
        "graphs as the map, such as nav_graphs/0.yaml after: ros2 run rmf_building_map_tools "
        f"building_map_generator nav {_arguments(path)} nav_graphs"
    )


def _arguments(*files: Path) -> str:
    return shlex.join(f"./{x}" if str(x).startswith("-") else str(x) for x in files)


def binary_refusal(path: Path) -> InputError | None:
    """For a file that could not be read as XML, if its format is known."""
    try:
        if not path.is_file():  # a pipe cannot be read again
            return None
        with path.open("rb") as file:
            beginning = file.read(32)
    except OSError:
        return None
    found = next((f for mark, f in _BEGINNINGS.items() if re.match(mark, beginning, re.S)), None)
    return refusal(path, found) if found else part_refusal(path, is_xml=False)


def part_refusal(path: Path, is_xml: bool) -> InputError | None:
    """For one of the files into which CommonRoad divides a scenario."""
    part = (xml_part if is_xml else protobuf_part)(path)
    if part is None or (is_xml and part.kind == "map"):
        return None
    files = parts_of(path, part, is_xml)
    name = f"the {part.kind} file of CommonRoad's 2024 format, in {'XML' if is_xml else 'protobuf'}"
    if missing := [kind for kind in KINDS[: KINDS.index(part.kind)] if kind not in files]:
        needed = " and ".join(f"its {kind} file" for kind in missing)
        return InputError(f"{path}: this is {name}. Put {needed} into the same folder")
    if is_xml:
        return refusal(path, Format(name, "Python", _JOIN), *files.values())
    opening = _OPENING[list(files)[-1]]
    commands = _REWRITE.format(opening, "'', '', '', s.tags or set(), ")
    return refusal(path, Format(name, _LIBRARY.format("2026.1"), commands), *files.values())
