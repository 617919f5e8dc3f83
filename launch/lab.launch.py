"""Drives the CPM Lab's cars until the lab says stop: `vehicle_ids:=[1,2,3] period:=100`."""

from pathlib import Path

from launch import LaunchDescription

from pdmpc.launching.description import describe_launch


def generate_launch_description() -> LaunchDescription:
    config = Path(__file__).absolute().parents[1] / "config" / "lab.yaml"
    return describe_launch(__file__, config=str(config), plant="cpm_dds", duration="0")
