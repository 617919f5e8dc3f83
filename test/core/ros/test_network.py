"""What the middleware is told. `test_sockets.py` looks at what it then does."""

import os
from pathlib import Path
from xml.etree.ElementTree import fromstring

import pytest

from pdmpc_core.errors import InputError
from pdmpc_core.ros import network
from pdmpc_core.ros.reach import reach_of
from pdmpc_core.settings.network import NetworkSettings

pytest.importorskip("rclpy")

PROFILE = """
<?xml version="1.0" encoding="UTF-8"?>
<dds xmlns="http://www.eprosima.com"><log><use_default>false</use_default></log><profiles>
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>big</transport_id><type>UDPv4</type><receiveBufferSize>70000</receiveBufferSize>
    </transport_descriptor>
    <transport_descriptor><transport_id>near</transport_id><type>SHM</type></transport_descriptor>
  </transport_descriptors>
  <participant profile_name="größe" is_default_profile="true"><rtps>
    <userTransports><transport_id>big</transport_id><transport_id>near</transport_id></userTransports>
    <builtin><discovery_config><leaseDuration><sec>7</sec></leaseDuration></discovery_config></builtin>
  </rtps></participant>
  <data_writer profile_name="mine" is_default_profile="true">
    <historyMemoryPolicy>DYNAMIC</historyMemoryPolicy>
  </data_writer>
</profiles></dds>"""


@pytest.fixture(autouse=True)
def folder(domain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("variable", ["FASTDDS", "FASTRTPS"])
def test_a_users_profile_is_kept_beside_our_peers(monkeypatch, variable, encoding):
    Path("mine.xml").write_text(PROFILE.strip().replace("UTF-8", encoding), encoding=encoding)
    monkeypatch.setenv(f"{variable}_DEFAULT_PROFILES_FILE", "mine.xml")
    with network.configured(NetworkSettings(peers=("127.0.0.2",))):
        [path] = [Path(value) for name, value in os.environ.items() if "PROFILES" in name]
        root = fromstring(path.read_bytes())

    def texts(path):
        return [element.text for element in root.iterfind(f".//{path}")]

    assert texts("initialPeersList//address") == ["127.0.0.1", "127.0.0.2"]
    assert texts("transport_descriptor/type") == ["UDPv4", "SHM"]
    assert texts("receiveBufferSize") + texts("leaseDuration/sec") == ["70000", "7"]
    assert set(texts("historyMemoryPolicy")) == {"DYNAMIC"} and texts("use_default") == ["false"]
    assert not path.exists()


@pytest.mark.parametrize("middleware", ["rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"])
def test_the_environment_is_the_users_again_afterwards(monkeypatch, middleware):
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    before = dict(os.environ)
    with network.configured(NetworkSettings(), middleware):
        assert os.environ != before
    with network.configured(NetworkSettings(from_environment=True), middleware):
        assert os.environ == before


@pytest.mark.parametrize(
    ("given", "taken"),
    [
        ("localhost:1234", "127.0.0.1:1234"),
        (";UDPv4:[127.0.0.4]:1234", ";UDPv4:[127.0.0.4]:1234"),
        ("127.0.0.1;10.77.0.2", ""),
        ("127.0.0.1.example.org", ""),
        ("TCPv4:[127.0.0.1]:1234", ""),
    ],
)
def test_the_environments_discovery_server_counts_on_loopback(monkeypatch, capsys, given, taken):
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", given)
    assert reach_of(NetworkSettings()).servers == taken
    network.check(NetworkSettings())
    assert ("whatever is in ROS_DISCOVERY_SERVER" in capsys.readouterr().err) == (not taken)
    assert reach_of(NetworkSettings(discovery_server="localhost")).servers == "127.0.0.1:11811"


CYCLONE = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}


@pytest.mark.parametrize(
    ("environment", "settings", "told"),
    [
        ({"FASTDDS_DEFAULT_PROFILES_FILE": "no.xml"}, {}, r"no.xml \(from FASTDDS_.*No such file"),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "torn.xml"}, {}, "torn.xml .* not well-formed .* line"),
        (CYCLONE | {"CYCLONEDDS_URI": "file://torn.xml"}, {}, r"torn.xml \(from CYCLONEDDS_URI"),
        (CYCLONE, {"discovery_server": "localhost"}, "Cyclone DDS has none"),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, {}, "set network.from_environment"),
        ({}, {"peers": ("localhost",), "from_environment": True}, "not both"),
    ],
)
def test_what_cannot_be_held_to_the_settings_is_refused(monkeypatch, environment, settings, told):
    Path("torn.xml").write_text(PROFILE[:200])
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=told):
        network.check(NetworkSettings(**settings))
