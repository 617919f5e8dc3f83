"""A recording as tidy arrays: one row per observation, one named column per quantity."""

import math
import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdmpc.evaluation.summary import Summary
from pdmpc.evaluation.timeline import Step
from pdmpc.recording.info import Setup
from pdmpc.recording.reader import Bag
from pdmpc.recording.repetition import Repetition
from pdmpc_core.geometry import Array
from pdmpc_core.messages import CommandState, Outcome, Phase, Status

Table = NDArray[np.void]
Rows = Iterable[tuple[object, ...]]


@dataclass(frozen=True, eq=False)
class Recording:
    """Each table is a structured array, which `pandas.DataFrame` takes as it is."""

    summary: Summary
    _repetition: Repetition = field(repr=False)
    road: Table
    motion: Table
    traffic: Table
    plans: Table
    decisions: Table
    couplings: Table
    steps: Table
    events: Table
    commands: Table = field(default_factory=lambda: _table("commands", []))
    costs: Table = field(default_factory=lambda: _table("costs", []))
    vehicles: Table = field(default_factory=lambda: _table("vehicles", []))

    @cached_property
    def missing(self) -> list[str]:
        """Why `settings` may drive another run than this one."""
        return self._repetition.missing()

    @property
    def settings(self) -> dict[str, Any]:
        """Those that drive the run again. It warns of what is `missing` for that."""
        if self.missing:
            text = f"these settings may not repeat the recorded run: {'; '.join(self.missing)}"
            warnings.warn(text, stacklevel=2)
        return self._settings

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return self._repetition.settings()


def load_bag(path: str | os.PathLike[str]) -> Recording:
    """Read a bag's folder, or a single .mcap or .db3 file. Raises `InputError` if it is none."""
    bag = Bag(path)
    makers: dict[str, Callable[[Step], Rows | Array]] = {
        "motion": lambda step: step.motion.rows(),
        "traffic": lambda step: [
            (step.state.time, o.id, *o.pose, o.speed, o.length, o.width)
            for o in step.state.obstacles
        ],
        "plans": lambda step: _plans(step, bag.setup),
        "decisions": _decisions,
        "costs": lambda step: [(step.state.step, *row) for row in step.costs.items()],
        "couplings": _couplings,
        "steps": _steps,
        "events": lambda step: [(time, *event) for time, event in step.events],
        "commands": _commands,
    }
    parts: dict[str, list[Table]] = {name: [] for name in makers}
    repetition = Repetition(bag.setup)
    for step in bag.steps():
        repetition.add(step)
        for name, rows_of in makers.items():
            parts[name].append(_table(name, rows_of(step)))
    road = [
        (lanelet.id, *left, *right)
        for lanelet in bag.setup.road.lanelets.values()
        for left, right in zip(lanelet.left.tolist(), lanelet.right.tolist(), strict=True)
    ]
    tables = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    ids = np.unique(tables["motion"]["vehicle"]).tolist()
    tables["vehicles"] = _table("vehicles", [(v, *bag.setup.facts.build(v)) for v in ids])
    return Recording(bag.summary(), repetition, _table("road", road), **tables)


def _columns(**types: type) -> np.dtype[np.void]:
    return np.dtype([(name, object if kind is str else kind) for name, kind in types.items()])


_OUTCOMES = {int(outcome): outcome.name.lower() for outcome in Outcome}
_STATE = dict.fromkeys(("x", "y", "yaw", "speed"), float)
_COLUMNS = {
    "road": _columns(lanelet=int, left_x=float, left_y=float, right_x=float, right_y=float),
    "vehicles": _columns(vehicle=int, type=str, length=float, width=float, top_speed=float),
    "motion": _columns(time=float, vehicle=int, **_STATE),
    "traffic": _columns(time=float, id=int, **_STATE, length=float, width=float),
    "plans": _columns(step=int, vehicle=int, ahead=int, **_STATE, steering=float),
    "decisions": _columns(
        step=int, vehicle=int, status=str, rank=int, level=int, outcome=str, cost=float, work=int
    ),
    "costs": _columns(step=int, vehicle=int, cost=float),
    "couplings": _columns(step=int, above=int, below=int, weight=float, sequential=bool),
    "steps": _columns(
        step=int,
        time=float,
        phase=str,
        levels=int,
        step_ms=float,
        missed=bool,
        min_distance=float,
        tracking_error=float,
    ),
    "events": _columns(time=float, kind=str, vehicle=int, text=str, fault=bool),
    "commands": _columns(
        time=float,
        id=int,
        kind=str,
        vehicle=int,
        **_STATE,
        lanelets=object,
        name=str,
        length=float,
        width=float,
        state=str,
        reason=str,
        text=str,
        priority=float,
        light=int,
        colour=str,
    ),
}


def _table(name: str, rows: Rows | Array) -> Table:
    if isinstance(rows, np.ndarray):
        table = np.empty(len(rows), _COLUMNS[name])
        for column, values in zip(_COLUMNS[name].fields or (), rows.T, strict=True):
            table[column] = values
    else:
        table = np.array(list(rows), dtype=_COLUMNS[name])
    if "time" in _COLUMNS[name].names:  # type: ignore[operator]
        table["time"] = table["time"].round(6)  # so that `time == 0.06` finds its rows
    return table


def _plans(step: Step, setup: Setup) -> Rows:
    for plan, status, _ in step.state.vehicles:
        if status != Status.GONE:
            vocabulary = setup.vocabulary(plan.vehicle)
            for ahead, pose in enumerate(vocabulary.poses(plan)):
                trim = vocabulary.trims[plan.trims[ahead]]
                yield (step.state.step, plan.vehicle, ahead, *pose, *trim)


def _decisions(step: Step) -> Rows:
    places = {v: (rank, level) for rank, (v, level) in enumerate(step.levels().items(), 1)}
    for plan, status, _ in step.state.vehicles:
        search: tuple[str, float, int] = "", math.nan, 0
        if proposal := step.proposals.get(plan.vehicle):
            search = _OUTCOMES.get(proposal.outcome, ""), proposal.cost, proposal.work
        place = places.get(plan.vehicle, (0, 0))
        yield (step.state.step, plan.vehicle, Status(status).name.lower(), *place, *search)


def _couplings(step: Step) -> Rows:
    return [(step.state.step, *edge) for edge in step.schedule.edges] if step.schedule else []


def _commands(step: Step) -> Rows:
    names = {int(state): state.name.lower() for state in CommandState}
    for receipt in step.receipts:
        command = receipt.command
        yield (
            *(receipt.time, command.id, command.kind, command.vehicle),
            *(*command.place, *[math.nan] * 3)[:3],
            command.speed if command.kind == "speed" else math.nan,
            *(command.lanelets, command.name, command.length, command.width),
            *(names.get(receipt.state, ""), receipt.reason, receipt.text),
            command.priority if command.kind == "priority" else math.nan,
            *(command.light, command.colour),
        )


def _steps(step: Step) -> Rows:
    state = step.state
    yield (
        state.step,
        state.time,
        Phase(state.phase).name.lower(),
        max(step.levels().values(), default=0),
        1000 * state.step_seconds if state.step_seconds >= 0 else math.nan,
        state.missed,
        math.nan if step.distance is None else step.distance,
        state.tracking_error,
    )
