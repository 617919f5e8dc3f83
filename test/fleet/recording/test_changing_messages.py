"""Messages gain and lose fields, and the bags that were recorded before still open."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from recordings import messages_of, rewritten
from test_released_bags import BAGS, RELEASED, assert_as_released

import pdmpc
import pdmpc_core
from pdmpc.recording.info import FORMAT_VERSION
from pdmpc.recording.reader import Bag

NAME = "0.2.0-commands"
READ = """
import pickle, sys, pdmpc
from pdmpc.recording.reader import Bag
plan = next(Bag(sys.argv[1]).steps()).state.vehicles[0].plan
tables = [{**vars(pdmpc.load_bag(bag)), "_repetition": None} for bag in sys.argv[1:]]
sys.stdout.buffer.write(pickle.dumps((plan._asdict(), tables)))
"""


def edit(file, pattern, replacement):
    text, count = re.subn(pattern, replacement, file.read_text(), count=1, flags=re.MULTILINE)
    assert count
    file.write_text(text)


def test_old_bags_open_after_a_plan_has_gained_one_field_and_lost_another(tmp_path):
    core = shutil.copytree(Path(pdmpc_core.__file__).parent, tmp_path / "pdmpc_core")
    definition, source = core / "ros/msg/Plan.msg", core / "messages/vehicles.py"
    edit(definition, r"^bool reverse", r"float32 grip\n\g<0>")
    edit(source, r"^    reverse: bool", r"    grip: float = 0.5\n\g<0>")
    edit(definition, r"^float64 station.*\n", "")
    edit(source, r"^    station: float.*\n", "")
    paths = os.pathsep.join(map(str, [tmp_path, Path(pdmpc.__file__).parents[1]]))
    words = [sys.executable, "-c", READ, *(RELEASED / name for name in BAGS)]
    plan, recordings = pickle.loads(
        subprocess.check_output(words, env={**os.environ, "PYTHONPATH": paths})
    )
    before = next(Bag(RELEASED / BAGS[0]).steps()).state.vehicles[0].plan._asdict()
    del before["station"]
    assert plan == before | {"grip": 0.5}
    for name, recording in zip(BAGS, recordings, strict=True):
        assert_as_released(SimpleNamespace(**recording), name)


def redefined(folder, change, storage="MCAP"):
    """The released bag, as another library writes it by changed definitions."""
    typesys, messages, stores = pytest.importorskip("rosbags.typesys"), [], {}

    def store(name, text):
        if (name, text) not in stores:
            stores[name, text] = typesys.get_typestore(typesys.Stores.EMPTY)
            stores[name, text].register(typesys.get_types_from_msg(text, name))
        return stores[name, text]

    def copied(value, types):
        if isinstance(value, list):
            return [copied(item, types) for item in value]
        if not hasattr(value, "__msgtype__"):
            return value
        fields = (field for field, _ in types.fielddefs[value.__msgtype__][1])
        values = (copied(getattr(value, field, 7), types) for field in fields)
        return types.types[value.__msgtype__](*values)

    for old, data in messages_of(RELEASED / NAME):
        if (name := old.msgtype).startswith("pdmpc"):
            text = change(old.msgdef.data)
            message = copied(
                store(name, old.msgdef.data).deserialize_cdr(data, name), store(name, text)
            )
            new = old._replace(msgdef=old.msgdef._replace(data=text))
            messages.append((new, bytes(store(name, text).serialize_cdr(message, name))))
    return rewritten(folder, messages, storage)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_fields_are_found_by_name_whatever_their_order_and_width(tmp_path, storage):
    def change(text):
        text = text.replace("int64 run\n", "int16 extra 3 # with a default\nint64 run\n")
        text = re.sub(r"(float64 x.*\n)(float64 y.*\n)", r"\2\1", text)
        text = text.replace("MSG: pdmpc_msgs/", "MSG: pdmpc_msgs/msg/")
        return re.sub("bool stalled.*", "", text).replace("int32 vehicle", "int64 vehicle")

    assert_as_released(pdmpc.load_bag(redefined(tmp_path / "bag", change, storage)), NAME)


def test_a_missing_field_without_a_default_is_named(tmp_path):
    bag = redefined(tmp_path / "bag", lambda text: re.sub("float64 wall_seconds.*", "", text))
    with pytest.raises(pdmpc.InputError, match=r"do not fit format version 1.*'wall_seconds'"):
        pdmpc.load_bag(bag)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("float64 ?", "float64 ?"),
        ("Wheel[] wheels", "'Wheel' is not defined"),
        ("FleetState again", "'FleetState' is not defined"),
    ],
)
def test_a_damaged_definition_is_named(tmp_path, command, line, cause):
    def damaged(old):
        return old._replace(msgdef=old.msgdef._replace(data=f"{line}\n{old.msgdef.data}"))

    stored = messages_of(RELEASED / "0.1.0-lab")
    messages = [(damaged(c) if c.topic == "/fleet/state" else c, data) for c, data in stored]
    status, _, err = command("report", rewritten(tmp_path / "bag", messages))
    assert status == 2 and cause in err


def test_a_later_format_is_refused_whatever_else_has_changed(tmp_path, command):
    (info, data), *rest = messages_of(RELEASED / "0.1.0-lab")
    later = data[:4] + (FORMAT_VERSION + 1).to_bytes(4, "little")
    status, _, err = command("report", rewritten(tmp_path / "bag", [(info, later), *rest]))
    assert status == 2
    assert f"format version {FORMAT_VERSION + 1}" in err and "update pdmpc" in err
