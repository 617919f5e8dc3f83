"""The sockets of the real middlewares, on computers that are network namespaces with no way out."""

import json
import subprocess
import sys

import pytest
from computers import computers_fixture, last_samples
from fleets import wait_for

computers = computers_fixture(2)

OTHER = "10.77.0.2"
SECOND_CARD = "10.78.0.1"
PLAIN = '<profiles xmlns="http://www.eprosima.com"/>'
OPEN = f"""<profiles>
  <transport_descriptors><transport_descriptor>
    <transport_id>tcp</transport_id><type>TCPv4</type>
    <listening_ports><port>5100</port></listening_ports>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="mine" is_default_profile="true"><rtps>
    <userTransports><transport_id>tcp</transport_id></userTransports>
    <useBuiltinTransports>true</useBuiltinTransports>
    <port><portBase>2000</portBase><domainIDGain>0</domainIDGain></port>
    <builtin><initialPeersList>
      <locator><udpv4><address>{OTHER}</address></udpv4></locator>
    </initialPeersList></builtin>
  </rtps></participant>
  <data_reader profile_name="reader" is_default_profile="true"><multicastLocatorList>
    <locator><udpv4><address>239.255.0.9</address><port>7900</port></udpv4></locator>
  </multicastLocatorList></data_reader>
</profiles>"""
CYCLONE = f"""<?xml version="1.0"?>
<CycloneDDS xmlns="https://cdds.io/config"><Domain Id="any">
  <General><Interfaces><NetworkInterface name="net"/></Interfaces></General>
  <Discovery>
    <Peers><Peer address="{OTHER}"/></Peers>
    <Ports><Base>2000</Base><DomainGain>0</DomainGain></Ports>
  </Discovery>
</Domain></CycloneDDS>"""
FILES = {
    "plain.xml": PLAIN,
    "open.xml": OPEN,
    "rejected.xml": OPEN.replace("<port><portBase>", "<novel/><port><portBase>"),
    "beside/DEFAULT_FASTDDS_PROFILES.xml": OPEN,
    "beside/DEFAULT_FASTRTPS_PROFILES.xml": OPEN,
    "server.json": json.dumps({"ROS_DISCOVERY_SERVER": f"TCPv4:[{OTHER}]:11811"}),
    "cyclone.xml": CYCLONE,
}
VARIABLES = [
    ("FASTDDS_DEFAULT_PROFILES_FILE", "plain.xml"),
    ("FASTRTPS_DEFAULT_PROFILES_FILE", "plain.xml"),
    ("FASTDDS_DEFAULT_PROFILES_FILE", "open.xml"),
    ("FASTRTPS_DEFAULT_PROFILES_FILE", "open.xml"),
    ("FASTDDS_BUILTIN_TRANSPORTS", "LARGE_DATA"),
    ("FASTDDS_ENVIRONMENT_FILE", "server.json"),
    ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST"),
    ("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET"),
    ("ROS_DISCOVERY_SERVER", OTHER),
    ("ROS_LOCALHOST_ONLY", "1"),
    ("ROS_STATIC_PEERS", OTHER),
    ("ROS2_EASY_MODE", OTHER),
    ("CYCLONEDDS_URI", "file://cyclone.xml"),
]

# For each case, a fork joins DDS and prints the computer's sockets. rmw_cyclonedds is not on PyPI,
# so `cyclone` does as it does: it hands CYCLONEDDS_URI to a new domain.
PROBE = """
import json, os, subprocess, sys
from pdmpc_core.errors import PdmpcError
from pdmpc_core.ros import network
from pdmpc_core.ros.shell import Shell
from pdmpc_core.settings import load_settings

def node(settings):
    return Shell("probe", "/", settings.network, [])

def lab(settings):
    from pdmpc_plant.cpm_lab.dds_domain import LabDomain
    return LabDomain(settings.lab)

def cyclone(settings):
    from cyclonedds.domain import Domain, DomainParticipant
    with network.configured(settings.network, "rmw_cyclonedds_cpp"):
        return Domain(0, os.environ["CYCLONEDDS_URI"]), DomainParticipant(0)

for join, environment, settings in json.loads(sys.argv[1]):
    if not os.fork():
        os.environ.update(environment)
        os.chdir(environment.get("PWD", "."))
        try:
            held = globals()[join](load_settings(None, settings))
            seen = subprocess.check_output(["ss", "-Htuan"], text=True)
        except PdmpcError as error:
            seen = f"refused: {error}"
        print("seen", json.dumps(seen), flush=True)
        os._exit(0)
    os.wait()
"""


def bound(listing):
    """The own address and port of each socket."""
    assert not listing.startswith("refused"), listing
    return [line.split()[4].rpartition(":")[::2] for line in listing.splitlines()]


def addresses(listing):
    return {address for address, _ in bound(listing)}


def has_users_ports(listing):
    return any(2000 <= int(port) < 2100 for _, port in bound(listing))


@pytest.fixture
def here(computers, tmp_path):
    """It has a second network card, which leads to no peer."""
    (tmp_path / "beside").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    card = "link add card up type bridge", f"address add {SECOND_CARD}/24 dev card"
    computers[0].ip(*card, "link add plug up master card type veth", "link set veth0 up")
    return computers[0]


@pytest.fixture
def probe(here, start):
    def probe(*cases):
        process = start(json.dumps(cases), command=(*here.prefix, sys.executable, "-c", PROBE))
        assert process.end() == 0
        lines = [line.partition("seen ")[2] for line in process.stdout.splitlines()]
        listings = list(map(json.loads, filter(None, lines)))
        assert len(listings) == len(cases)
        return listings

    return probe


def test_no_variable_opens_a_node_to_the_network(probe):
    given = [*VARIABLES, ("PWD", "beside")]
    seen = dict(zip(given, probe(*[("node", dict([pair]), {}) for pair in given]), strict=True))
    assert {pair: addresses(seen[pair]) for pair in given} == {p: {"127.0.0.1"} for p in given}
    own = [pair for pair in given if pair[1] in ("open.xml", "beside")]
    assert [pair for pair in given if has_users_ports(seen[pair])] == own


def test_all_of_them_open_no_socket_of_a_run(here, start, tmp_path):
    options = "--vehicles=1", "--duration=0", "--csv=motion.csv", "--view"
    start(*options, command=here.run, **dict(VARIABLES))
    wait_for(lambda: last_samples(tmp_path / "motion.csv"), "the start")
    listing = subprocess.check_output([*here.prefix, "ss", "-Htuan"], text=True)
    assert addresses(listing) == {"127.0.0.1"} and has_users_ports(listing)


def test_only_the_settings_open_interfaces_and_only_those_that_they_need(probe, here):
    own, peers = {"FASTDDS_DEFAULT_PROFILES_FILE": "open.xml"}, {"network.peers": OTHER}
    with_peers, with_server, released, forbidden, astray, rejected = probe(
        ("node", own, peers),
        ("node", {}, {"network.discovery_server": OTHER}),
        ("node", {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}, {"network.from_environment": True}),
        ("node", {"ROS_LOCALHOST_ONLY": "1"}, peers),
        ("node", {}, {"network.peers": "10.79.0.1"}),
        ("node", {"FASTDDS_DEFAULT_PROFILES_FILE": "rejected.xml"}, {}),
    )
    assert addresses(with_peers) == addresses(with_server) == {"127.0.0.1", here.address}
    assert has_users_ports(with_peers) and SECOND_CARD in addresses(released)
    assert "which ROS_LOCALHOST_ONLY=1 forbids" in forbidden
    assert "no interface leads to 10.79.0.1" in astray
    assert "Fast DDS rejects the profile rejected.xml" in rejected


def test_no_configuration_opens_cyclone_to_the_network(probe, here):
    pytest.importorskip("cyclonedds")
    brief = "<gen><NetworkInterfaceAddress>net</></>,<Disc><Ports><Base>2000</><DomainGain>0"
    given = [{"CYCLONEDDS_URI": uri} for uri in ("", "file://cyclone.xml", CYCLONE, brief)]
    *local, released = probe(
        *[(join, environment, {}) for environment in given for join in ("lab", "cyclone")],
        ("lab", given[1], {"lab.from_environment": True}),
    )
    assert list(map(addresses, local)) == [{"127.0.0.1"}] * 8
    assert list(map(has_users_ports, local)) == [False] * 2 + [True] * 6
    assert here.address in addresses(released)


# Prints how many participants it knows.
MEETING = """
import os, sys, time
from cyclonedds.builtin import BuiltinDataReader, BuiltinTopicDcpsParticipant
from cyclonedds.domain import Domain, DomainParticipant
from pdmpc_core.ros import network
from pdmpc_core.settings.network import NetworkSettings

with network.configured(NetworkSettings(peers=tuple(sys.argv[1:])), "rmw_cyclonedds_cpp"):
    domain = Domain(0, os.environ["CYCLONEDDS_URI"])
participant = DomainParticipant(0)
reader = BuiltinDataReader(participant, BuiltinTopicDcpsParticipant)
while True:
    print("knows", len(reader.read(9)), flush=True)
    time.sleep(0.1)
"""


def test_cyclone_finds_our_peers_whatever_its_configuration_and_on_high_ports(computers, start):
    pytest.importorskip("cyclonedds")
    hold = (
        "import socket\nheld = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(200)]\n"
        "for port, one in enumerate(held, 7410): one.bind(('', port))\n"  # of 100 participants
    )
    uri = "<General><Interfaces><NetworkInterface name='lo'/></Interfaces></General>"
    peers = [computer.address for computer in computers]
    programs = [
        start(*peers, command=(*c.prefix, sys.executable, "-c", hold + MEETING), CYCLONEDDS_URI=uri)
        for c in computers
    ]
    wait_for(lambda: all("knows 2" in program.stdout for program in programs), "them to meet")
