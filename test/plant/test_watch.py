from types import SimpleNamespace

from pdmpc_core.messages import Outcome
from pdmpc_plant.protocol.watch import Watch


def test_a_deadlock_names_each_blocker_once():
    watch = Watch(step_time=0.2)
    proposal = SimpleNamespace(blockers=(3, 0, 3, 0), outcome=Outcome.KEPT)
    watch.review(SimpleNamespace(observations={1: None}, proposals={1: proposal}, unanswered=list))
    watch.deadlocked(SimpleNamespace(states={1: None}, is_deadlocked=lambda state: True))
    assert watch.events[0].text.endswith("blocked by vehicle 3 and an obstacle")
