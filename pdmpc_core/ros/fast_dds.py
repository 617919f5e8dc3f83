"""Fast DDS's profile: the user's own, with our transport and discovery in place of theirs.

ROS's own `LOCALHOST` range will not do. It listens on all interfaces, finds only the first 32
processes, and its shared memory outlives a process that is killed.
"""

import os
from collections.abc import Iterable
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

from pdmpc_core.ros.dds_xml import read_xml
from pdmpc_core.ros.reach import LOOPBACK, PARTICIPANTS, Reach

VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")  # versions 2, 3

_RECEIVE_BUFFER = 2**21  # bytes, if the system grants them; discovery comes in bursts
_OURS = "pdmpc"  # the name of our transport and profiles
_DEFAULT = "[@is_default_profile='true']"

# These say where traffic goes, and so does every tag that ends in `LocatorList` or `_locators`.
_ROUTING = {
    *("userTransports", "useBuiltinTransports", "builtinTransports", "easy_mode_ip", "prefix"),
    *("initialPeersList", "discoveryProtocol", "discoveryServersList", "mutation_tries"),
    *("interfaceWhiteList", "interfaces", "netmask_filter"),
    *("maxInitialPeersRange", "output_port"),
}


def _is_version_3() -> bool:
    """As from Kilted on. It has other names than version 2."""
    return int(version("rclpy").partition(".")[0]) >= 9


def profile_variables() -> tuple[str, ...]:
    """The first is the one that this version reads."""
    return VARIABLES[::-1] if _is_version_3() else VARIABLES


def own_profiles() -> dict[str, Path]:
    """The user's files, by what names each, in the order in which Fast DDS would load them."""
    named = [name for name in profile_variables() if os.environ.get(name)]
    files = {name: Path(os.environ[name]) for name in named[:1]}
    beside = Path(f"DEFAULT_{profile_variables()[0].partition('_')[0]}_PROFILES.xml")
    skipped = os.environ.get("SKIP_DEFAULT_XML_FILE", "").startswith("1")
    if (
        beside.is_file()
        and not skipped
        and beside.resolve() not in map(Path.resolve, files.values())
    ):
        files["the working directory"] = beside
    return files


def profile(reach: Reach, urgent_topics: Iterable[str]) -> str:
    root, profiles = Element("dds"), Element("profiles")
    for origin, path in own_profiles().items():
        document = read_xml(path, origin)
        for part in document if document.tag == "dds" else [document]:
            if part.tag == "profiles":
                profiles.extend(part)
            else:
                root.append(part)
    root.append(profiles)
    _take_over_participant(profiles, reach)
    _tune_writers(profiles, urgent_topics)
    return tostring(root, encoding="unicode")


def _take_over_participant(profiles: Element, reach: Reach) -> None:
    """UDP without multicast. Each node calls on every port at which another might listen."""
    participant = _last(profiles.findall(f"participant{_DEFAULT}"), "participant")
    used = [_text(name) for name in participant.iterfind("rtps/userTransports/transport_id")]
    transports = [
        transport
        for transport in profiles.iterfind("transport_descriptors/transport_descriptor")
        if _text(transport.find("transport_id")) in used
    ]
    shared_memory = [t for t in transports if _text(t.find("type")) == "SHM"]
    udp = _last([t for t in transports if _text(t.find("type")) == "UDPv4"], "transport_descriptor")
    for unused in (*profiles.findall("transport_descriptors"), *profiles.findall("participant")):
        profiles.remove(unused)
    descriptors = SubElement(profiles, "transport_descriptors")
    descriptors.extend([udp, *shared_memory])
    profiles.append(participant)
    for parent in list(profiles.iter()):
        parent[:] = [child for child in parent if not _routes(child.tag)]

    _at(udp, "transport_id").text = _OURS
    _at(udp, "type").text = "UDPv4"
    _at(udp, "maxInitialPeersRange").text = str(PARTICIPANTS)
    _default(udp, "receiveBufferSize", str(_RECEIVE_BUFFER))
    for address in reach.interfaces:
        SubElement(_at(udp, "interfaceWhiteList"), "address").text = address

    participant.attrib = {"profile_name": _OURS, "is_default_profile": "true"}
    rtps = _at(participant, "rtps")
    _at(rtps, "userTransports").extend(descriptors.findall("*/transport_id"))
    _at(rtps, "useBuiltinTransports").text = "false"
    _at(rtps, "builtin/mutation_tries").text = str(PARTICIPANTS)
    if not reach.servers:
        # Naming a unicast locator, even an empty one, turns the default multicast one off.
        _at(rtps, "builtin/metatrafficUnicastLocatorList/locator/udpv4")
        for address in dict.fromkeys([LOOPBACK, *reach.peers]):
            locator = SubElement(_at(rtps, "builtin/initialPeersList"), "locator")
            _at(locator, "udpv4/address").text = address
    properties = _at(rtps, "propertiesPolicy/properties")
    if "fastdds.type_propagation" not in map(_text, properties.iterfind("property/name")):
        entry = SubElement(properties, "property")
        _at(entry, "name").text = "fastdds.type_propagation"
        _at(entry, "value").text = "registration_only"


def _tune_writers(profiles: Element, urgent_topics: Iterable[str]) -> None:
    """A reliable writer repairs a loss after its next heartbeat, by default as late as 3 s."""
    writers = [entry for entry in profiles if entry.tag in ("data_writer", "publisher")]
    usual = _last([w for w in writers if w.get("is_default_profile") == "true"], "data_writer")
    if usual not in writers:
        usual.attrib = {"profile_name": f"{_OURS}_writer", "is_default_profile": "true"}
        profiles.append(usual)
    milliseconds = {usual: 900}
    named = {writer.get("profile_name"): writer for writer in writers}
    for topic in urgent_topics:
        if topic not in named:
            named[topic] = deepcopy(usual)
            named[topic].attrib = {"profile_name": topic}
            profiles.append(named[topic])
        milliseconds[named[topic]] = 100
    tag = "heartbeat_period" if _is_version_3() else "heartbeatPeriod"
    for writer, period in milliseconds.items():
        _default(writer, "historyMemoryPolicy", "PREALLOCATED_WITH_REALLOC")
        if writer.find(f"times/{tag}") is None:
            duration = f"<{tag}><sec>0</sec><nanosec>{period * 10**6}</nanosec></{tag}>"
            _at(writer, "times").append(fromstring(duration))


def _routes(tag: str) -> bool:
    return tag in _ROUTING or tag.endswith(("LocatorList", "_locators"))


def _last(elements: list[Element], tag: str) -> Element:
    """Or a new one."""
    return elements[-1] if elements else Element(tag)


def _text(element: Element | None) -> str:
    return "" if element is None else (element.text or "").strip()


def _at(element: Element, path: str) -> Element:
    """Makes what is missing of the path."""
    for tag in path.split("/"):
        child = element.find(tag)
        element = SubElement(element, tag) if child is None else child
    return element


def _default(element: Element, tag: str, text: str) -> None:
    if element.find(tag) is None:
        SubElement(element, tag).text = text
