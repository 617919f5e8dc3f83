"""The fleet's health as a `diagnostic_msgs/DiagnosticArray`."""

from typing import NamedTuple

from pdmpc.evaluation.summary import Summary
from pdmpc_core.messages import Event, FleetState, Phase, Status
from pdmpc_core.ros.standard import DiagnosticArray, DiagnosticStatus, Header, KeyValue, stamp

OK, WARN, ERROR = range(3)
RECENT = 5.0  # s for which a fault shows as a warning

_VEHICLE: dict[int, tuple[int, str]] = {
    Status.DRIVING: (OK, "driving"),
    Status.SILENT: (WARN, "gets no plans"),
    Status.ADRIFT: (ERROR, "not where its plan says"),
    Status.PARKED: (OK, "parked"),
    Status.GONE: (OK, "arrived"),
}


class Diagnostic(NamedTuple):
    level: int
    name: str
    message: str
    values: dict[str, object]


class Health:
    """One entry for the fleet, one for each vehicle, and one for each kind of fault so far."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, Event]] = {}
        self._commanded: set[int] = set()  # these may be off the road without having arrived

    def note(self, time: float, event: Event) -> None:
        if event.kind == "command":
            self._commanded.add(event.vehicle)
        if event.fault:
            self._latest[event.kind] = time, event

    def message(self, state: FleetState | None, summary: Summary, epoch: float) -> DiagnosticArray:
        if state is None:
            return _array(0.0, [Diagnostic(OK, "fleet", "waiting for the start", {})])
        unsolved = {p.vehicle for p in summary.problems if p.vehicle and not p.solved}
        vehicles = _vehicles(state, self._commanded | unsolved)
        entries = [*self._faults(state.time, summary), *vehicles]
        return _array(epoch + state.time, [_fleet(state, summary, entries), *entries])

    def _faults(self, now: float, summary: Summary) -> list[Diagnostic]:
        counts = summary.faults | {"collision": summary.collisions, "contact": summary.contacts}
        counts |= {"off_road": summary.off_road, "violation": summary.violations}
        return [
            Diagnostic(
                ERROR if kind == "collision" else WARN if now - time < RECENT else OK,
                f"fault {kind}",
                event.text,
                {"count": counts.get(kind, 0), "latest": f"{time:.2f}", "vehicle": event.vehicle},
            )
            for kind, (time, event) in sorted(self._latest.items())
        ]


def _fleet(state: FleetState, summary: Summary, entries: list[Diagnostic]) -> Diagnostic:
    level, message = OK, Phase(state.phase).name.lower().replace("_", " ")
    worst = max(entries, key=lambda entry: entry.level, default=None)
    if worst and worst.level:
        level, message = worst.level, f"{message}; {worst.name}: {worst.message}"
    if state.phase == Phase.EMERGENCY_STOP:
        level = ERROR
    values = {key: v for key, v in vars(summary).items() if type(v) in (int, float)}
    values |= {f"step_ms_{key}": value for key, value in summary.step_ms.items()}
    return Diagnostic(level, "fleet", message, values)


def _vehicles(state: FleetState, not_arrived: set[int]) -> list[Diagnostic]:
    stuck = set(state.deadlocked)
    entries = []
    for plan, status, waited in state.vehicles:
        level, message = (ERROR, "deadlocked") if plan.vehicle in stuck else _VEHICLE[status]
        if status == Status.GONE and plan.vehicle in not_arrived:
            message = "not on the road"
        entries.append(
            Diagnostic(level, f"vehicle {plan.vehicle}", message, {"waited": f"{waited:.1f}"})
        )
    return entries


def _array(time: float, entries: list[Diagnostic]) -> DiagnosticArray:
    statuses = [
        DiagnosticStatus(
            level=entry.level,
            name=f"pdmpc: {entry.name}",
            message=entry.message,
            hardware_id="pdmpc",
            values=[KeyValue(key, str(value)) for key, value in entry.values.items()],
        )
        for entry in entries
    ]
    return DiagnosticArray(Header(stamp(time)), statuses)
