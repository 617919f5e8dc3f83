import json

import pytest
import yaml

from pdmpc.options import as_flags, parse_launch_arguments, settings_from
from pdmpc_core.errors import InputError
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.parameters import as_parameters

TWO_SITES = """
/**:
  ros__parameters:
    levels: 3
    planning.horizon: 5
    qos_overrides./tf.publisher.depth: 5
site_a:
  fleet:
    coordinator:
      ros__parameters: {levels: 1}
/site_b/**:
  ros__parameters: {seed: 8, levels: 2}
/*/vehicle_4/planner:
  ros__parameters:
    planning: {budget: 99}
amcl:
  ros__parameters: {max_particles: 5}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, pushed="", **given):
        (tmp_path / "params.yaml").write_text(text)
        arguments = parse_launch_arguments({"params_file": str(tmp_path / "params.yaml")} | given)
        arguments.pushed_namespace = pushed
        return settings_from(arguments)

    return read


@pytest.mark.parametrize(
    ("where", "wanted"),
    [
        ({}, (3, 1, 20000)),
        ({"namespace": "site_a"}, (1, 1, 99)),
        ({"pushed": "/site_b"}, (2, 8, 99)),
        ({"set": "network.namespace=site_a", "levels": "0"}, (0, 1, 99)),
    ],
)
def test_a_fleet_takes_the_sections_of_its_own_nodes(read, where, wanted):
    settings = read(TWO_SITES, **where)
    assert (settings.levels, settings.seed, settings.planning.budget) == wanted
    assert settings.planning.horizon == 5


def test_what_a_node_serves_reads_back_as_the_same_settings(read):
    given = {
        "fleet": [{"id": 2, "route": [1, 3], "name": "a: b"}, {"id": 5, "start": [1, 2.5]}],
        "commands": [{"do": "cancel", "vehicle": 2}],
        "network.namespace": "site",
        "ros.map_origin": [1, 2.5],
        "planning.constraints": "none",
        "levels": "auto",
    }
    settings = load_settings(None, given)
    served = as_parameters(settings)
    assert json.loads(served["fleet"][1])["start"] == [1, 2.5]
    dumped = yaml.safe_dump({"/site/fleet/plant": {"ros__parameters": served}})
    assert read(dumped, namespace="site") == settings


def test_a_list_may_be_written_as_launch_ros_does(read):
    text = yaml.dump({"/**": {"ros__parameters": {"vehicle_ids": (2, 5)}}})
    assert read(text).vehicle_ids == (2, 5)


def test_a_map_beside_the_file_is_found(read, tmp_path):
    (tmp_path / "town.xml").touch()
    assert read("/**: {ros__parameters: {map: town.xml}}").map == str(tmp_path / "town.xml")
    assert read("/**: {ros__parameters: {map: other.xml}}").map == "other.xml"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**:\n  ros__parameters:\n    horizn: 5", ":3: unknown setting 'horizn'; did you mean"),
        (
            "/**:\n  ros__parameters:\n    planning: {horizon: 0}",
            ":3: planning.horizon: expected",
        ),
        ("/**:\n  ros_parameters:\n    levels: 2", ":3: expected a node's name"),
        ("/**:\n  ros__parameters: [1]", ":2: ros__parameters: expected"),
        ("levels: 2", "plain settings is given as `config`"),
        ("ros__parameters: {levels: 2}", "expected a node's name"),
        (
            "coordinator: {ros__parameters: {seed: 2}}\nplanner: {ros__parameters: {seed: 3}}",
            ":2: seed: all nodes share one set of settings",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(read, text, words):
    with pytest.raises(InputError, match=r"params\.yaml") as error:
        read(text)
    assert words in str(error.value)


def test_a_file_for_other_nodes_gets_a_warning(read, capsys):
    assert read("amcl: {ros__parameters: {levels: 9}}").levels == 4
    assert "has nothing for /**" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pushed", "own", "full"),
    [
        ("", "", "/fleet"),
        ("/", "a/", "/a/fleet"),
        ("/hall", "", "/hall/fleet"),
        ("/hall", "/", "/hall/fleet"),
        ("/hall", "a", "/hall/a/fleet"),
        ("/hall", "/a", "/a/fleet"),
        ("/hall/a", "a", "/hall/a/fleet"),
    ],
)
def test_a_namespace_lies_in_the_one_that_was_pushed(read, pushed, own, full):
    assert read("", pushed, namespace=own).network.full_name("fleet") == full


@pytest.mark.parametrize("name", ["1st", "a b", "a//b", "a__b", "ä", "~/a", "a\n", "x" * 151])
def test_a_namespace_that_ros_would_refuse_is_named(name):
    with pytest.raises(InputError, match=r"network\.namespace"):
        load_settings(None, {"network.namespace": name})


def test_launch_arguments_become_flags_that_mean_the_same():
    given = {"lockstep": "false", "set": "lockstep=true 'map=a b'", "view": "true", "json": "true"}
    assert as_flags(parse_launch_arguments(given | {"csv": "-x.csv"})) == [
        "--set=lockstep=true",
        "--set=map=a b",
        "--csv=-x.csv",
        "--json",
        "--view=0",
        "--set=lockstep=False",
    ]
