import json
import resource
import subprocess
from collections import defaultdict

from recordings import PDMPC, another_reader

import pdmpc


def test_another_library_decodes_every_topic_from_the_embedded_definitions(small):
    found, stamps = defaultdict(list), []
    with another_reader(small) as reader:
        for connection, stamp, data in reader.messages():
            found[connection.topic].append(reader.deserialize(data, connection.msgtype))
            stamps.append(stamp)
        assert {c.topic: c.msgcount for c in reader.connections if c.msgcount} == {
            topic: len(messages) for topic, messages in found.items()
        }
    assert round((stamps[-1] - stamps[0]) / 1e9, 3) == 4
    (info,), states = found["/fleet/info"], found["/fleet/state"]
    assert (info.format_version, info.run) == (2, states[0].run)
    assert json.loads(info.settings)["duration"] == 4
    assert [state.step for state in states] == list(range(21))
    rounds = {state.round for state in states[1:]}
    assert rounds <= {schedule.round for schedule in found["/fleet/schedule"]}
    for topic in ("/fleet/proposals", "/fleet/reports"):
        assert sum(message.round in rounds for message in found[topic]) == 4 * 20
    assert [message.header.stamp.sec for message in found["/diagnostics"]] == [0, 1, 2, 3, 4]


def test_a_full_disk_ends_the_bag_within_a_second_but_not_the_run(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    words = ["simulate", "--map=circle", "--vehicles=2", "--duration=4", "--json"]
    words += ["--record", tmp_path / "bag"]
    done = subprocess.run([*PDMPC, *words], capture_output=True, text=True, preexec_fn=limit)
    assert (done.returncode, json.loads(done.stdout)["duration"]) == (1, 4)
    failed_at = float(done.stderr.split("bag after ")[1].split()[0])
    summary = pdmpc.load_bag(tmp_path / "bag").summary
    assert summary.partial
    assert summary.duration >= failed_at - 1 > 0
