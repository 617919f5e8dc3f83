"""The bags in `released` stand for those that users have stored. Never record one anew.

Beside each is what `load_bag` of its own release gave: the summary, and each table by column.
"""

import json
import lzma
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from recordings import another_reader, messages_of, rewritten

import pdmpc
from pdmpc.recording.reader import Bag

RELEASED = Path(__file__).with_name("released")
BAGS = ["0.1.0-lab", "0.1.0-problem", "0.2.0-commands", "0.2.0-problem"]


def assert_as_released(recording, name):
    stored = json.loads(lzma.decompress((RELEASED / f"{name}.json.xz").read_bytes()))
    summary, tables = stored["summary"], stored["tables"]
    if name == "0.2.0-problem":  # since 0.3.0, a vehicle with an unsolved problem has not arrived
        summary["arrived"] = 0
        tables["events"]["kind"][-1] = "unsolved"
        tables["events"]["text"][-1] = "vehicle 1 ends its trip, with problem 100 unsolved"
    for problem in summary.get("problems", ()):  # a key of later releases
        problem["violations"] = []
    assert recording.summary.as_dict().items() >= summary.items()
    assert recording.summary.cost == summary.get("cost")
    assert recording.summary.overruled is None
    for table, columns in tables.items():
        for column, values in columns.items():
            found = getattr(recording, table)[column]
            if found.dtype == float:  # sines differ in their last digit between systems
                assert found == pytest.approx(values, rel=0, abs=1e-12, nan_ok=True), column
            else:
                assert json.loads(json.dumps(found.tolist())) == values, column


@pytest.mark.parametrize("name", BAGS)
def test_a_bag_gives_the_summary_and_the_tables_that_its_release_gave(name):
    assert_as_released(pdmpc.load_bag(RELEASED / name), name)


def test_a_bag_has_pairs_of_which_its_release_did_not_record_how_many_were_overruled():
    bags = [Bag(RELEASED / name) for name in BAGS]
    assert any(step.schedule and step.schedule.yielding for bag in bags for step in bag.steps())


def test_the_oldest_bag_makes_a_page_and_a_picture(command, tmp_path):
    name = BAGS[0]
    assert command("report", RELEASED / name, "-o", tmp_path / "page.html")[0] == 0
    assert command("render", RELEASED / name, "-o", tmp_path / "start.png", "--size", 100)[0] == 0


def without_definitions(bag, folder, how):
    [file] = rewritten(folder, messages_of(bag), "SQLITE3").glob("*.db3")
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(how)
    return folder


@pytest.mark.parametrize(
    "how",
    [
        "DROP TABLE message_definitions",
        "UPDATE message_definitions SET encoding = 'ros2idl', encoded_message_definition = 'x {'",
    ],
    ids=["as on Humble", "as without the .msg files"],
)
def test_a_recorder_need_not_have_stored_the_definitions(how, small, tmp_path):
    old = without_definitions(RELEASED / "0.2.0-commands", tmp_path / "old", how)
    assert_as_released(pdmpc.load_bag(old), "0.2.0-commands")
    new = without_definitions(small, tmp_path / "new", how)
    assert pdmpc.load_bag(new).summary == pdmpc.load_bag(small).summary


@pytest.mark.parametrize("early", [True, False])
def test_old_costs_find_their_state_from_several_plants_at_any_time_and_once(early, tmp_path):
    """A plant for each car, and a monitor that was restarted."""
    stored, costs = messages_of(RELEASED / "0.2.0-commands"), []
    with another_reader(RELEASED / "0.2.0-commands") as reader:
        for connection, data in stored:
            if connection.topic == "/fleet/costs":
                whole = reader.deserialize(data, connection.msgtype)
                for plant, cost in zip(whole.vehicles, whole.costs, strict=True):
                    own = {"vehicles": np.array([plant]), "costs": np.array([cost])}
                    part = replace(whole, plant=plant, **own)
                    costs += [
                        (connection, reader.typestore.serialize_cdr(part, connection.msgtype))
                    ]
    rest = [item for item in stored if item[0].topic != "/fleet/costs"]
    bag = rewritten(tmp_path / "bag", 2 * costs + rest if early else rest + 2 * costs)
    assert_as_released(pdmpc.load_bag(bag), "0.2.0-commands")
