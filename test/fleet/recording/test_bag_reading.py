import json
import random
import shutil

import numpy as np
import pytest
from recordings import messages_of, rewritten

import pdmpc
from pdmpc.recording.reader import Bag


def test_a_report_gives_the_summary_and_the_csv_of_the_run(recorded, command, tmp_path):
    folder, summary = recorded
    status, out, _ = command("report", folder / "bag", "--json", "--csv", tmp_path / "again.csv")
    assert (status, json.loads(out)) == (0, summary.as_dict())
    assert (tmp_path / "again.csv").read_bytes() == (folder / "motion.csv").read_bytes()


@pytest.mark.parametrize("compression", ["NONE", "FILE", "MESSAGE"])
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_from_another_recorder_serves_equally(small, tmp_path, storage, compression):
    info, *rest = messages_of(small)
    late = sorted(rest, key=lambda item: item[0].topic != "/fleet/state")
    other = rewritten(tmp_path / "other", [*late, info], storage, compression)
    ours, theirs = pdmpc.load_bag(small), pdmpc.load_bag(other.rename(tmp_path / "a b#?%"))
    assert theirs.summary == ours.summary
    assert len(ours.couplings) and np.array_equal(theirs.couplings, ours.couplings)


def test_a_split_bag_is_read_in_the_order_of_its_numbers(small, tmp_path):
    messages, split = messages_of(small), tmp_path / "split"
    split.mkdir()
    for number, part in ((9, messages[:200]), (10, messages[200:])):
        (file,) = rewritten(tmp_path / str(number), part).glob("*.mcap")
        shutil.copy(file, split / f"split_{number}.mcap")
    assert pdmpc.load_bag(split).summary == pdmpc.load_bag(small).summary


def test_a_whole_run_without_metadata_is_not_partial(small, tmp_path):
    bag, whole = shutil.copytree(small, tmp_path / "bag"), pdmpc.load_bag(small).summary
    assert not whole.partial
    assert pdmpc.load_bag(bag / "metadata.yaml").summary == whole
    (bag / "metadata.yaml").unlink()
    assert pdmpc.load_bag(bag).summary == whole
    assert pdmpc.load_bag(bag / "run_0.mcap").summary == whole


@pytest.mark.parametrize("storage", ["ours", "SQLITE3"])
def test_a_cut_off_bag_opens_as_far_as_it_goes(small, tmp_path, storage):
    whole = pdmpc.load_bag(small).motion
    bag = small if storage == "ours" else rewritten(tmp_path / "bag", messages_of(small), storage)
    (file,) = (path for path in bag.iterdir() if path.suffix != ".yaml")
    for share in (0.75, 0.85, 0.999):
        (tmp_path / file.name).write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
        recording = pdmpc.load_bag(tmp_path / file.name)
        assert recording.summary.steps >= 3
        assert recording.summary.partial
        assert np.array_equal(recording.motion, whole[: len(recording.motion)])


def test_a_damaged_chunk_costs_only_its_own_steps(bag):
    data = bytearray((bag / "run_0.mcap").read_bytes())
    chunk = data.index(b"zstd", len(data) // 2)
    data[chunk + 500] ^= 0xFF
    (bag / "run_0.mcap").write_bytes(data)
    recording = pdmpc.load_bag(bag)
    assert (recording.summary.partial, recording.summary.steps, len(recording.steps)) == (
        True,
        20,
        18,
    )


def test_random_damage_never_ends_in_a_traceback(command, tmp_path):
    pdmpc.simulate(map="circle", vehicles=2, duration=2, record=tmp_path / "bag")
    file, draw = tmp_path / "bag/run_0.mcap", random.Random(1)
    whole = file.read_bytes()
    for _ in range(40):
        data = bytearray(whole)
        at = draw.choice([draw.randrange(120), len(data) - draw.randrange(1, 8000)])
        data[at : at + 4] = draw.randbytes(4)
        file.write_bytes(data)
        status, _, err = command("report", file, "--json")
        assert status == 0 or (status == 2 and str(file) in err)


def test_of_two_runs_in_one_bag_the_first_is_read(small, command, tmp_path):
    first = messages_of(small)
    second = [(c, d[:4] + bytes([9]) + d[5:]) for c, d in first if c.topic == "/fleet/state"]
    _, out, err = command("report", rewritten(tmp_path / "two", first + second), "--json")
    assert json.loads(out) == pdmpc.load_bag(small).summary.as_dict()
    assert "more than one run" in err


def test_what_is_no_recording_is_refused_by_name(small, command, tmp_path):
    (connection, data), *rest = messages_of(small)
    (tmp_path / "empty").mkdir()
    (tmp_path / "text.mcap").write_text("hello")
    causes = {
        tmp_path / "absent": "No such file",
        tmp_path / "empty": "no .mcap or .db3",
        tmp_path / "text.mcap": "not a bag",
        rewritten(tmp_path / "bare", rest): "/fleet/info",
        rewritten(tmp_path / "idle", [(connection, data)]): "/fleet/state",
        rewritten(
            tmp_path / "torn", [(c, d[:30]) for c, d in rest] + [(connection, data)]
        ): "damaged",
    }
    for path, cause in causes.items():
        status, out, err = command("report", path, "-o", tmp_path / "page.html")
        assert (status, out) == (2, "")
        assert str(path) in err
        assert cause in err
    assert not (tmp_path / "page.html").exists()


@pytest.mark.parametrize("name", ["run_0.mcap", "metadata.yaml"])
def test_a_report_does_not_overwrite_its_bag(bag, command, name):
    before = (bag / name).read_bytes()
    assert command("report", bag, "-o", bag / name)[0] == 2
    assert (bag / name).read_bytes() == before


def test_a_bag_is_overruled_as_often_as_its_run_even_with_repeated_schedules(tmp_path):
    fickle = {"prioritizer": "random"}
    share = pdmpc.simulate(duration=3, planning=fickle, record=tmp_path / "bag").overruled
    schedules = [step.schedule for step in Bag(tmp_path / "bag").steps() if step.schedule]
    pairs = sum(len(schedule.yielding) for schedule in schedules)
    assert 0 < share == round(sum(schedule.overruled for schedule in schedules) / pairs, 6)
    stored = messages_of(tmp_path / "bag")
    repeated = [item for item in stored if item[0].topic == "/fleet/schedule"][::2]
    for bag in tmp_path / "bag", rewritten(tmp_path / "again", stored + repeated):
        assert pdmpc.load_bag(bag).summary.overruled == share


def test_the_tables_agree_with_each_other(recorded, bag):
    recording, summary = pdmpc.load_bag(bag), recorded[1]
    motion, plans, steps = recording.motion, recording.plans, recording.steps
    assert len(motion) == 20 * 201
    planned, driven = (
        plans[(plans["step"] == 9) & (plans["ahead"] == 1)],
        motion[motion["time"] == 2],
    )
    for column in ("vehicle", "x", "y", "speed"):
        assert planned[column] == pytest.approx(driven[column])
    assert steps["min_distance"].min() == pytest.approx(summary.min_distance, abs=1e-6)
    assert steps["levels"].max() == recording.decisions["level"].max() == summary.max_levels
    level = {(row["step"], row["vehicle"]): row["level"] for row in recording.decisions}
    sequential = recording.couplings[recording.couplings["sequential"]]
    assert len(sequential)
    assert all(level[step, above] < level[step, below] for step, above, below, *_ in sequential)
    assert "optimal" in recording.decisions["outcome"]
    assert len(set(recording.road["lanelet"])) > 100
