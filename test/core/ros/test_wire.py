"""Our bytes against those of rclpy's generated type support."""

import typing

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pdmpc_core import messages
from pdmpc_core.ros import standard
from pdmpc_core.ros.definitions import fields, full_definition, own_types
from pdmpc_core.ros.wire import decode, encode

serialization = pytest.importorskip("rclpy.serialization")
ros_messages = pytest.importorskip("pdmpc_msgs.msg")

NAMES = own_types()
ELEMENTS = {
    "bool": st.booleans(),
    "uint8": st.integers(0, 2**8 - 1),
    "uint16": st.integers(0, 2**16 - 1),
    "int32": st.integers(-(2**31), 2**31 - 1),
    "int64": st.integers(-(2**63), 2**63 - 1),
    "float64": st.floats(allow_nan=False),
    "string": st.text("aß€ ", max_size=9),
}


def examples(name):
    def values(field):
        element = ELEMENTS[field.element] if field.element in ELEMENTS else examples(field.element)
        return st.lists(element, max_size=3).map(tuple) if field.sequence else element

    return st.tuples(*map(values, fields(name))).map(getattr(messages, name)._make)


def as_ros(value):
    if hasattr(value, "_fields"):
        kind = getattr(ros_messages, type(value).__name__)
        return kind(**{name: as_ros(item) for name, item in value._asdict().items()})
    return [as_ros(item) for item in value] if isinstance(value, tuple | np.ndarray) else value


@pytest.mark.parametrize("name", NAMES)
def test_a_definition_has_the_fields_of_its_tuple(name):
    assert tuple(field.name for field in fields(name)) == getattr(messages, name)._fields


def test_every_message_has_a_definition():
    assert {kind.__name__ for kind in typing.get_args(messages.Message)} <= set(NAMES)


@pytest.mark.parametrize(
    ("name", "enum"),
    [
        ("VehicleState", messages.Status),
        ("Proposal", messages.Outcome),
        ("Heartbeat", messages.Role),
        ("FleetState", messages.Phase),
        ("Survey", messages.Stage),
        ("Receipt", messages.CommandState),
    ],
)
def test_the_constants_are_those_of_the_enums(name, enum):
    kind = getattr(ros_messages, name)
    assert {member.name: getattr(kind, member.name) for member in enum} == enum.__members__


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(data=st.data())
def test_rclpy_and_we_read_each_others_bytes(name, data):
    message = data.draw(examples(name))
    theirs = as_ros(message)
    assert serialization.deserialize_message(encode(message), type(theirs)) == theirs
    ours = decode(type(message), serialization.serialize_message(theirs))
    assert type(ours) is type(message)
    assert as_ros(ours) == theirs


def test_a_plan_comes_back_equal_and_hashable():
    plan = messages.Plan(1, 2, 0.5, 0.6, 0.7, (0, 1, 0), 3, 0.8, detour=(0.1, 0.2))
    assert {decode(messages.Plan, encode(plan))} == {plan}


def test_a_message_cut_anywhere_is_refused():
    event = messages.Event("kind", 3, "text")
    data = encode(messages.Heartbeat(1, 0, 3, 4, "{}", (event, event)))
    for length in range(len(data)):
        with pytest.raises(ValueError, match="Heartbeat"):
            decode(messages.Heartbeat, data[:length])


@pytest.mark.parametrize("count", [2**31 - 1, 2**31, 2**32 - 1])
def test_a_length_beyond_the_message_is_refused_wherever_it_stands(count):
    data = encode(messages.Plan(1, 2, 0.0, 0.0, 0.0, (0, 1, 0), 3, 0.5))
    refused = 0
    for at in range(4, len(data), 4):
        try:
            decode(messages.Plan, data[:at] + count.to_bytes(4, "little") + data[at + 4 :])
        except ValueError:
            refused += 1
    assert refused == sum(field.sequence for field in fields("Plan"))


def test_a_number_that_does_not_fit_is_not_cut_short():
    with pytest.raises(OverflowError):
        encode(messages.Plan(2**40, 2, 0.0, 0.0, 0.0, (0, 1, 0), 3, 0.5))


def test_a_bag_gets_each_nested_definition_once():
    headers = [
        line for line in full_definition(messages.FleetState).splitlines() if line[:4] == "MSG:"
    ]
    assert headers == [
        f"MSG: pdmpc_msgs/{name}"
        for name in ("VehicleState", "Obstacle", "Event", "Signal", "Trip", "Plan", "Itinerary")
    ]


@pytest.mark.parametrize(("package", "kinds"), standard.PACKAGES.items(), ids=standard.PACKAGES)
def test_the_standard_messages_have_the_fields_that_ros_gives_them(package, kinds):
    theirs = pytest.importorskip(f"{package}.msg")
    spelt = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "byte"}
    for kind in kinds:
        wanted = []
        for name, declared in getattr(theirs, kind.__name__).get_fields_and_field_types().items():
            element = declared.removeprefix("sequence<").removesuffix(">").rpartition("/")[2]
            wanted.append((name, spelt.get(element, element), declared.endswith(">")))
        assert fields(kind.__name__) == wanted
