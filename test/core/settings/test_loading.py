import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.settings import Settings, from_json, load_settings, to_json, vehicle_ids
from pdmpc_core.settings.document import MAX_BYTES


@pytest.fixture
def load(tmp_path):
    def from_text(text, encoding="utf-8", **overrides):
        (tmp_path / "my fleet.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "my fleet.yaml", overrides)

    return from_text


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "vehicle:\nfleet:\nvehicles: auto\n"])
def test_a_file_that_says_nothing_gives_the_defaults(load, text):
    assert load(text) == Settings()


@pytest.mark.parametrize("end", ["", "\x1a"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_a_file_reads_alike_however_it_was_saved(load, encoding, end):
    text = "map: Größe°.xml\r\nduration: 5\r\nvehicle:\r\n\xa0 margin:\xa01e-3\r\n"
    settings = load(text + end, encoding)
    assert (repr(settings.duration), settings.vehicle.margin) == ("5.0", 0.001)
    assert Path(settings.map).name == "Größe°.xml"


@pytest.mark.parametrize(("comment", "encoding"), [("Ѓ скорость", "cp1251"), ("、速度", "cp932")])
def test_a_comment_may_be_in_any_code_page(load, comment, encoding):
    assert load(f"seed: 3  # {comment}\n", encoding).seed == 3


def test_a_picture_is_no_text(load):
    with pytest.raises(InputError, match="not a text file"):
        load("\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "latin-1")


def test_a_missing_library_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)
    with pytest.raises(RunError, match="needs chardet"):
        load("seed: 1")


def test_the_type_of_the_setting_decides_what_text_means(load):
    settings = load("seed: 010\nrules: none\nlevels: auto\nlockstep: Yes\nvehicles: 3.0")
    assert settings == Settings(seed=10, rules="none", levels="auto", lockstep=True, vehicles=3)


def test_an_override_changes_one_key_of_a_section(load):
    planning = load("planning: {horizon: 5, budget: 9}", **{"planning.horizon": "6"}).planning
    assert (planning.horizon, planning.budget) == (6, 9)


@pytest.mark.parametrize("ids", ["[1, 2,3]", "1,2,3", "1 2 3", range(1, 4), np.arange(1, 4)])
def test_lists_come_as_text_or_as_python_values(ids):
    assert load_settings(None, {"vehicle_ids": ids}).vehicle_ids == (1, 2, 3)


def test_a_single_id_is_a_list_of_one():
    assert load_settings(None, {"vehicle_ids": "3"}).vehicle_ids == (3,)


def test_aliases_and_merges_share_values(load):
    fleet = load("fleet:\n- &a {id: 1, speed: 0.5}\n- {<<: *a, id: 2}").fleet
    assert [(entry.id, entry.speed) for entry in fleet] == [(1, 0.5), (2, 0.5)]


def test_a_map_path_starts_at_the_file_unless_it_is_an_override(load, tmp_path):
    assert Path(load(r"map: maps\my town.xml").map) == tmp_path / "maps" / "my town.xml"
    assert load("map: grid:2x3").map == "grid:2x3"
    assert load("map: a.xml", map=Path("b.xml")).map == "b.xml"


def test_json_keeps_everything_and_long_ids_exact(load):
    settings = load("fleet: [{id: 4, route: [9037740909199276461], start: [1, 2.5], goal: 7}]")
    assert settings.fleet[0].route == (9037740909199276461,)
    assert from_json(to_json(settings)) == settings


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nvehicels: 3", r"yaml:2: unknown setting 'vehicels'; did you mean vehicles\?"),
        ("horizon: 3", r"did you mean planning.horizon\?"),
        ("planning.horizon: 3", "write it as a section"),
        ("planning:\n  horizon: 999", "yaml:2: planning.horizon: expected .* from 2 to 120"),
        ("seed: 1\nseed: 2", "yaml:2: 'seed' is given twice"),
        ("duration: nan", "duration: expected a number"),
        ("duration: 1,5", "duration: expected a number .* not '1,5'"),
        ("duration:", "duration: expected a number .* not nothing"),
        ("vehicles: 2.5", "vehicles: expected .*a whole number"),
        ("vehicles: true", "vehicles: expected"),
        ("vehicles: 1000000", "vehicles: expected .* to 5000"),
        ("rules: fast", "rules: expected reservations or paper"),
        ("vehicle: 3", "vehicle: expected `key: value` pairs"),
        ("version: 2\nnovelty: 1", "version: this release reads settings up to version 1"),
        ("fleet:\n- speed: 1", r"yaml:2: fleet\[0\].id: is required"),
        ("commands:\n- at: 1", r"yaml:2: commands\[0\].do: is required"),
        ("fleet: [{id: 1, start: [1, inf]}]", r"fleet\[0\].start\[1\]"),
        ("fleet: [{id: 1, goal: [1, 2, 3, 4]}]", "vehicle 1: goal: expected"),
        ("fleet: [{id: 1, priority: 0.5}]", "priority: expected a whole number from -1000000"),
        ("fleet: [{id: 1, priority: 1, cooperative: no}]", "1: priority: needs cooperative"),
        ("commands: [{do: priority, vehicle: 1}]", "priority needs priority"),
        ("fleet: [{id: 1}, {id: 1}]", "fleet: vehicle 1 is listed twice"),
        ("vehicles: 1\nfleet: [{id: 1}, {id: 2}]", "vehicles: is 1, but fleet lists 2"),
        ("vehicles: 3\nvehicle_ids: [1]", "vehicles: is 3, but vehicle_ids lists 1"),
        ("vehicle_ids: [1]\nfleet: [{id: 2}]", "vehicle 2 is not among vehicle_ids"),
        ("vehicle:\n\tlength: 1", "yaml:2: not valid YAML.*not tabs"),
        ("```yaml\nseed: 1\n```", "yaml:1: not valid YAML.*code fence"),
        ("- 1", "expected settings as `key: value` lines"),
        ("seed: 1\n---\nseed: 2", "yaml:3: a second YAML document"),
        ("seed: !!python/object:os.system x", "tag .* is not supported"),
        ("fleet: &a [*a]", "has no complete anchor"),
        pytest.param("fleet: " + "[" * 50 + "]" * 50, "nested deeper", id="deep"),
        pytest.param(BOMB, "with aliases expanded", id="aliases"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit of 4 MB", id="large"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load(text)
    assert "my fleet.yaml" in str(caught.value)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(InputError, match=path.name):
            load_settings(path)


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("", tuple(range(1, 21))),
        ("vehicle_ids: [9, 4]", (4, 9)),
        ("fleet: [{id: 7}]", (7,)),
        ("vehicles: 4\nfleet: [{id: 7}, {id: 2}]", (1, 2, 3, 7)),
    ],
)
def test_which_vehicles_drive(load, text, ids):
    assert vehicle_ids(load(text)) == ids


def test_planning_problems_need_a_map_that_has_them():
    with pytest.raises(InputError, match="no planning problems"):
        vehicle_ids(replace(Settings(), routes="problems"))


@pytest.mark.parametrize(
    ("written", "progress"), [("none", "none"), ("Route", "route"), ("auto", "all"), ("", "all")]
)
def test_none_is_a_choice_of_rules_and_nothing_leaves_it_to_the_preset(load, written, progress):
    assert load(f"planning:\n  progress: {written}\n").progress_rules == progress
