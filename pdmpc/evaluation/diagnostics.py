"""The fleet's health as a `diagnostic_msgs/DiagnosticArray`, in the bytes that ROS 2 sends."""

import struct
from typing import NamedTuple

from pdmpc.evaluation.summary import Summary
from pdmpc_core.messages import Event, FleetState, Phase, Status

TYPE = "diagnostic_msgs/msg/DiagnosticArray"
DEFINITION = f"\n{'=' * 80}\nMSG: ".join(
    [
        "std_msgs/Header header\nDiagnosticStatus[] status",
        "std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id",
        "builtin_interfaces/Time\nint32 sec\nuint32 nanosec",
        "diagnostic_msgs/DiagnosticStatus\nbyte OK=0\nbyte WARN=1\nbyte ERROR=2\nbyte STALE=3\n"
        "byte level\nstring name\nstring message\nstring hardware_id\nKeyValue[] values",
        "diagnostic_msgs/KeyValue\nstring key\nstring value\n",
    ]
)

OK, WARN, ERROR = range(3)
RECENT = 5.0  # s for which a fault shows as a warning

_VEHICLE: dict[int, tuple[int, str]] = {
    Status.DRIVING: (OK, "driving"),
    Status.SILENT: (WARN, "its planner is not heard"),
    Status.ADRIFT: (ERROR, "not where its plan says"),
    Status.PARKED: (OK, "parked"),
    Status.GONE: (OK, "arrived"),
}


class Entry(NamedTuple):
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

    def message(self, state: FleetState | None, summary: Summary) -> bytes:
        if state is None:
            return _encode(0.0, [Entry(OK, "fleet", "waiting for the start", {})])
        entries = [*self._faults(state.time, summary), *_vehicles(state, self._commanded)]
        return _encode(state.time, [_fleet(state, summary, entries), *entries])

    def _faults(self, now: float, summary: Summary) -> list[Entry]:
        counts = summary.faults | {"collision": summary.collisions, "contact": summary.contacts}
        counts["off_road"] = summary.off_road
        return [
            Entry(
                ERROR if kind == "collision" else WARN if now - time < RECENT else OK,
                f"fault {kind}",
                event.text,
                {"count": counts.get(kind, 0), "latest": f"{time:.2f}", "vehicle": event.vehicle},
            )
            for kind, (time, event) in sorted(self._latest.items())
        ]


def _fleet(state: FleetState, summary: Summary, entries: list[Entry]) -> Entry:
    level, message = OK, Phase(state.phase).name.lower().replace("_", " ")
    worst = max(entries, key=lambda entry: entry.level, default=None)
    if worst and worst.level:
        level, message = worst.level, f"{message}; {worst.name}: {worst.message}"
    if state.phase == Phase.EMERGENCY_STOP:
        level = ERROR
    values = {key: v for key, v in vars(summary).items() if type(v) in (int, float)}
    values |= {f"step_ms_{key}": value for key, value in summary.step_ms.items()}
    return Entry(level, "fleet", message, values)


def _vehicles(state: FleetState, commanded: set[int]) -> list[Entry]:
    stuck = set(state.deadlocked)
    entries = []
    for plan, status, waited in state.vehicles:
        level, message = (ERROR, "deadlocked") if plan.vehicle in stuck else _VEHICLE[status]
        if status == Status.GONE and plan.vehicle in commanded:
            message = "not on the road"
        entries.append(
            Entry(level, f"vehicle {plan.vehicle}", message, {"waited": f"{waited:.1f}"})
        )
    return entries


def _encode(time: float, entries: list[Entry]) -> bytes:
    body = bytearray(struct.pack("<iI", *divmod(round(time * 1e9), 10**9)))

    def count(number: int) -> None:
        body.extend(bytes(-len(body) % 4) + struct.pack("<I", number))

    def texts(*items: object) -> None:
        for item in items:
            data = str(item).encode(errors="replace") + b"\0"
            count(len(data))
            body.extend(data)

    texts("")  # the frame
    count(len(entries))
    for level, name, message, values in entries:
        body.append(level)
        texts(f"pdmpc: {name}", message, "pdmpc")
        count(len(values))
        for pair in values.items():
            texts(*pair)
    return b"\x00\x01\x00\x00" + body  # little-endian CDR
