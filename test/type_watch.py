"""Fails where a plan is read with the tables of another type, which would often go unnoticed."""

from functools import wraps

from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.automaton import Automaton

_READERS = {
    Automaton: (
        "speed rests backs_up distance path last_pose poses occupancy promised bodies advanced "
        "motion"
    ),
    Scenario: "route walls at_goal is_sound reach",
}


def watch_types(monkeypatch, scenario):
    def watched(method):
        @wraps(method)
        def read(self, first, *rest, **keys):
            for plan in first if isinstance(first, list) else [first]:
                if isinstance(plan, Plan) and plan.vehicle:
                    own = scenario.of(plan.vehicle)
                    assert self in (own, own.automaton), f"vehicle {plan.vehicle}"
            return method(self, first, *rest, **keys)

        return read

    for kind, names in _READERS.items():
        for name in names.split():
            monkeypatch.setattr(kind, name, watched(getattr(kind, name)))
