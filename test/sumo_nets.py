"""Nets as SUMO's own netconvert makes them. A test that asks for one skips without SUMO."""

from pathlib import Path

import pytest

from pdmpc.study import netconvert as nets


def sumo_home():
    return Path(pytest.importorskip("sumo", reason="needs the extra `sumo`").SUMO_HOME)


def netconvert(path, *options, **parts):
    sumo_home()
    return nets.netconvert(path, *options, **parts)


def four_arm_junction(folder, kind="priority", *options):
    sumo_home()
    return nets.four_arm_junction(folder, kind, *options)
