"""Tells the middleware whom to talk to: this machine alone, unless the user says otherwise.

ROS's own `LOCALHOST` range will not do with Fast DDS. It finds only the first 32 processes, and
its shared memory outlives a process that is killed.
"""

import os
import socket
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version

from pdmpc_core.errors import InputError
from pdmpc_core.messages import Admission, FleetState, Notice, PartialState
from pdmpc_core.ros.topics import topic
from pdmpc_core.settings.network import MAX_DOMAIN, NetworkSettings

PARTICIPANTS = 120  # on one computer; the ports of any more would be those of the next domain
DISCOVERY_SERVER_PORT = 11811
_RECEIVE_BUFFER = 2**21  # bytes, if the system grants them; discovery comes in bursts

# The version up to Jazzy and the one since read different variables and spell one tag differently.
_FAST_DDS_2 = "FASTRTPS_DEFAULT_PROFILES_FILE", "heartbeatPeriod"
_FAST_DDS_3 = "FASTDDS_DEFAULT_PROFILES_FILE", "heartbeat_period"
_PROFILE_VARIABLES = _FAST_DDS_2[0], _FAST_DDS_3[0]


def domain_id(network: NetworkSettings) -> int:
    if network.domain is not None:
        return network.domain
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isdecimal() and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to {MAX_DOMAIN}, not {text!r}")
    return int(text)


def whereabouts(network: NetworkSettings) -> str:
    namespace = network.full_name("")
    inside = "" if namespace == "/" else f" in the namespace {namespace}"
    return f"on DDS domain {domain_id(network)}{inside}"


def addresses(network: NetworkSettings) -> tuple[list[str], str]:
    """The peers and the discovery server as IPv4 addresses, with the environment as fallback."""
    peers: Iterable[str] = network.peers
    server = ""
    if network.peers and network.discovery_server:
        raise InputError("set either network.peers or network.discovery_server, not both")
    if network.discovery_server:
        host, _, port = network.discovery_server.partition(":")
        port = port or str(DISCOVERY_SERVER_PORT)
        if not (port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"network.discovery_server: {port!r} is not a port")
        server = f"{_resolve(host, 'network.discovery_server')}:{port}"
    elif not peers:
        server = os.environ.get("ROS_DISCOVERY_SERVER", "")
        peers = filter(None, os.environ.get("ROS_STATIC_PEERS", "").split(";"))
    origin = "network.peers" if network.peers else "ROS_STATIC_PEERS"
    return [_resolve(peer, origin) for peer in peers], server


def _resolve(host: str, origin: str) -> str:
    try:
        address = socket.gethostbyname(host.strip())
    except (OSError, ValueError):
        address = ""
    if address in ("", "0.0.0.0"):
        raise InputError(f"{origin}: {host!r} is neither an IPv4 address nor a known host")
    return address


@contextmanager
def configured(network: NetworkSettings) -> Iterator[None]:
    """Make the process's first ROS context and node in here. Later ones get the same profile."""
    peers, server = addresses(network)
    with tempfile.NamedTemporaryFile("w", prefix="pdmpc-", suffix=".xml") as profile:
        if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
            if not os.environ.get("CYCLONEDDS_URI"):
                os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
                os.environ["ROS_STATIC_PEERS"] = ";".join(peers)
        elif network.peers or network.discovery_server or not _has_own_profile():
            variable, heartbeat_tag = _FAST_DDS_3 if _is_kilted_or_later() else _FAST_DDS_2
            profile.write(_profile(network, peers, bool(server), heartbeat_tag))
            profile.flush()
            for name in (*_PROFILE_VARIABLES, "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS"):
                os.environ.pop(name, None)
            os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
            os.environ["ROS_DISCOVERY_SERVER"] = server
            os.environ[variable] = profile.name
        try:
            yield
        finally:
            for name in _PROFILE_VARIABLES:  # the file is about to go
                if os.environ.get(name) == profile.name:
                    del os.environ[name]


def _has_own_profile() -> bool:
    return any(os.environ.get(name) for name in _PROFILE_VARIABLES)


def _is_kilted_or_later() -> bool:
    return int(version("rclpy").partition(".")[0]) >= 9


def _profile(network: NetworkSettings, peers: list[str], served: bool, heartbeat_tag: str) -> str:
    """UDP without multicast. Each node calls on every port at which another might listen."""
    loopback = "<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>"
    locators = "".join(
        f"<locator><udpv4><address>{address}</address></udpv4></locator>"
        for address in dict.fromkeys(["127.0.0.1", *peers])
    )
    # Naming a unicast locator, even an empty one, turns the default multicast one off.
    unicast = f"""
        <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
        <initialPeersList>{locators}</initialPeersList>"""
    urgent = [network.full_name(topic(k)) for k in (Admission, FleetState, PartialState, Notice)]
    # A reliable writer repairs a loss after its next heartbeat, by default as late as 3 s.
    writers = "".join(
        f"""
        <data_writer {name}>
          <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
          <times><{heartbeat_tag}>
            <sec>0</sec><nanosec>{milliseconds * 10**6}</nanosec>
          </{heartbeat_tag}></times>
        </data_writer>"""
        for name, milliseconds in (
            ('profile_name="writer" is_default_profile="true"', 900),
            *((f'profile_name="{name}"', 100) for name in urgent),
        )
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <profiles xmlns="http://www.eprosima.com">
      <transport_descriptors><transport_descriptor>
        <transport_id>udp</transport_id>
        <type>UDPv4</type>
        <receiveBufferSize>{_RECEIVE_BUFFER}</receiveBufferSize>
        <maxInitialPeersRange>{PARTICIPANTS}</maxInitialPeersRange>
        {"" if peers or served else loopback}
      </transport_descriptor></transport_descriptors>
      <participant profile_name="participant" is_default_profile="true"><rtps>
        <userTransports><transport_id>udp</transport_id></userTransports>
        <useBuiltinTransports>false</useBuiltinTransports>
        <builtin>
          <mutation_tries>{PARTICIPANTS}</mutation_tries>{"" if served else unicast}
        </builtin>
        <propertiesPolicy><properties><property>
          <name>fastdds.type_propagation</name><value>registration_only</value>
        </property></properties></propertiesPolicy>
      </rtps></participant>{writers}
    </profiles>"""
