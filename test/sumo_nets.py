"""Nets as SUMO's own netconvert makes them. A test that asks for one skips without SUMO."""

import subprocess
from pathlib import Path

import pytest

ARMS = {"east": (100, 0), "north": (0, 100), "west": (-100, 0), "south": (0, -100)}
JUNCTIONS = {
    "priority": 'type="priority"',
    "priority_stop": 'type="priority_stop"',
    "allway_stop": 'type="allway_stop"',
    "static": 'type="traffic_light" tlType="static"',
    "actuated": 'type="traffic_light" tlType="actuated"',
}


def sumo_home():
    return Path(pytest.importorskip("sumo", reason="needs the extra `sumo`").SUMO_HOME)


def netconvert(path, *options, **parts):
    """`parts` hold plain XML by netconvert's names for its files: node, edge, connection."""
    command = [sumo_home() / "bin" / "netconvert", "--xml-validation=never", "-o", path, *options]
    for kind, content in parts.items():
        file = path.with_name(f"{path.name}.{kind}s")
        file.write_text(f"<{kind}s>{content}</{kind}s>")
        command.append(f"--{kind}-files={file}")
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return path


def four_arm_junction(folder, kind="priority", *options):
    """The built-in `junction`, ruled by one of `JUNCTIONS`. Its edges have the same names."""
    nodes, edges = f'<node id="centre" x="0" y="0" {JUNCTIONS[kind]}/>', ""
    for arm, (x, y) in ARMS.items():
        lane = f'numLanes="1" speed="13.9" priority="{2 if x else 1}"'
        nodes += f'<node id="{arm}" x="{x}" y="{y}"/>'
        edges += f'<edge id="{arm}-in" from="{arm}" to="centre" {lane}/>'
        edges += f'<edge id="{arm}-out" from="centre" to="{arm}" {lane}/>'
    options = "--no-turnarounds", "--offset.disable-normalization", *options
    return netconvert(folder / f"{kind}.net.xml", *options, node=nodes, edge=edges)
