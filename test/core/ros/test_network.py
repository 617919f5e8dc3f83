import os
from pathlib import Path

import pytest

from pdmpc_core.ros.network import configured
from pdmpc_core.settings.network import NetworkSettings

pytest.importorskip("rclpy")

OWN_PROFILE = {"FASTDDS_DEFAULT_PROFILES_FILE": "mine.xml"}


@pytest.fixture
def outcome(monkeypatch):
    """The environment and the profile that a node would start with."""

    def configure(settings, environment):
        monkeypatch.setattr(os, "environ", dict(environment))
        with configured(settings):
            paths = [Path(value) for name, value in os.environ.items() if "PROFILES" in name]
            result = dict(os.environ), "".join(p.read_text() for p in paths if p.exists())
        assert not any(path.exists() for path in paths)
        return result

    return configure


def test_the_range_that_sourcing_ros_sets_does_not_open_the_network(outcome):
    environment, profile = outcome(NetworkSettings(), {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"})
    assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "SYSTEM_DEFAULT"
    assert "<interfaceWhiteList><address>127.0.0.1<" in profile


def test_a_users_own_profile_is_left_alone_unless_the_settings_name_peers(outcome):
    assert outcome(NetworkSettings(), OWN_PROFILE) == (OWN_PROFILE, "")
    _, profile = outcome(NetworkSettings(peers=("127.0.0.2",)), OWN_PROFILE)
    assert "127.0.0.2" in profile


def test_peers_and_server_come_from_the_environment_if_not_from_the_settings(outcome):
    _, profile = outcome(NetworkSettings(), {"ROS_STATIC_PEERS": "127.0.0.2;127.0.0.3"})
    assert "127.0.0.3" in profile
    assert "interfaceWhiteList" not in profile
    given = {"ROS_DISCOVERY_SERVER": "127.0.0.4:1234"}
    assert given.items() <= outcome(NetworkSettings(), given)[0].items()
    environment, _ = outcome(NetworkSettings(discovery_server="localhost"), given)
    assert environment["ROS_DISCOVERY_SERVER"] == "127.0.0.1:11811"


def test_another_middleware_is_kept_local_by_ros_itself(outcome):
    environment, profile = outcome(NetworkSettings(), {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"})
    assert (environment["ROS_AUTOMATIC_DISCOVERY_RANGE"], profile) == ("LOCALHOST", "")
