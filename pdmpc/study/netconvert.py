"""Nets as SUMO's own netconvert makes them."""

import subprocess
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from pdmpc_core.errors import RunError

ARMS = {"east": (100, 0), "north": (0, 100), "west": (-100, 0), "south": (0, -100)}
JUNCTIONS = {
    "priority": 'type="priority"',
    "priority_stop": 'type="priority_stop"',
    "allway_stop": 'type="allway_stop"',
    "static": 'type="traffic_light" tlType="static"',
    "actuated": 'type="traffic_light" tlType="actuated"',
}


def has_sumo() -> bool:
    return all(map(find_spec, ("sumo", "libsumo")))


def netconvert(path: Path, *options: str, **parts: str) -> Path:
    """`parts` hold plain XML by netconvert's names for its files: node, edge, connection."""
    program = Path(import_module("sumo").SUMO_HOME, "bin", "netconvert")
    command = [str(program), "--xml-validation=never", "-o", str(path), *options]
    for kind, content in parts.items():
        file = path.with_name(f"{path.name}.{kind}s")
        file.write_text(f"<{kind}s>{content}</{kind}s>", encoding="utf-8")
        command.append(f"--{kind}-files={file}")
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RunError(f"netconvert has failed: {done.stderr.strip()}")
    return path


def four_arm_junction(folder: Path, kind: str = "priority", *options: str) -> Path:
    """The built-in `junction`, ruled by one of `JUNCTIONS`. Its edges have the same names."""
    nodes, edges = f'<node id="centre" x="0" y="0" {JUNCTIONS[kind]}/>', ""
    for arm, (x, y) in ARMS.items():
        lane = f'numLanes="1" speed="13.9" priority="{2 if x else 1}"'
        nodes += f'<node id="{arm}" x="{x}" y="{y}"/>'
        edges += f'<edge id="{arm}-in" from="{arm}" to="centre" {lane}/>'
        edges += f'<edge id="{arm}-out" from="centre" to="{arm}" {lane}/>'
    options = "--no-turnarounds", "--offset.disable-normalization", *options
    return netconvert(folder / f"{kind}.net.xml", *options, node=nodes, edge=edges)
