"""How many CommonRoad planning problems are solved, judged from the CSV by commonroad-io.

python benchmarks/problems.py FILE_OR_FOLDER... [--python EXE] [--jobs 2] [--pass="--seed 2"]

It imports nothing of pdmpc, so it may run in an environment that has only commonroad-io.
"""

import argparse
import json
import logging
import math
import shlex
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from commonroad.common.file_reader import CommonRoadFileReader
from commonroad.scenario.state import CustomState
from numpy.typing import NDArray

START_DISTANCE = 0.1  # m
START_SPEED = 0.1  # m/s
MAX_ACCELERATION = 11.5  # m/s²
SEAM = 0.05  # m; gaps between lanelets up to twice this are road
_INSTANT = 1e-6  # s

Track = NDArray[np.float64]  # rows of time, x, y, yaw, speed
Size = tuple[float, float]


class Verdict(NamedTuple):
    solved: bool
    why: str
    step: int | None = None  # at which the goal was met
    off_road: bool = False


def read_tracks(csv: Path) -> dict[int, Track]:
    rows = np.loadtxt(csv, delimiter=",", skiprows=1, ndmin=2)
    tracks = {int(v): rows[rows[:, 1] == v][:, [0, 2, 3, 4, 5]] for v in set(rows[:, 1])}
    for track in tracks.values():
        track[:, 3] = np.unwrap(track[:, 3])
    return tracks


def state_at(track: Track, step: int, step_time: float) -> Any:
    time = step * step_time
    if not track[0, 0] - _INSTANT <= time <= track[-1, 0] + _INSTANT:
        return None
    x, y, yaw, speed = (round(float(np.interp(time, track[:, 0], v)), 9) for v in track.T[1:])
    return CustomState(time_step=step, position=np.array([x, y]), orientation=yaw, velocity=speed)


def body_of(state: Any, size: Size) -> shapely.Polygon:
    box = shapely.box(-size[0] / 2, -size[1] / 2, size[0] / 2, size[1] / 2)
    turned = shapely.affinity.rotate(box, state.orientation, (0, 0), use_radians=True)
    return shapely.affinity.translate(turned, *state.position)


def touches(occupancy: Any, body: shapely.Polygon) -> bool:
    if hasattr(occupancy, "occupancies"):
        return any(touches(part, body) for part in occupancy.occupancies)
    if hasattr(occupancy, "radius"):  # its `shapely_object` has only half the radius
        return bool(body.distance(occupancy.center) <= occupancy.radius)
    return occupancy is not None and bool(body.intersects(occupancy.shapely_object))


def peak_acceleration(track: Track, begin: float, end: float) -> float:
    """From row to row: the change of speed, and the speed times the yaw rate."""
    time, _, _, yaw, speed = track.T
    total = np.hypot(np.diff(speed), (speed[1:] + speed[:-1]) / 2 * np.diff(yaw)) / np.diff(time)
    return float(total[(time[1:] > begin + _INSTANT) & (time[:-1] < end - _INSTANT)].max(initial=0))


def judge(
    scenario: Any, problem: Any, tracks: dict[int, Track], vehicle: int, size: Size
) -> Verdict:
    start, states, met = problem.initial_state, [], None
    for step in range(start.time_step, last_step(problem) + 1):
        if (state := state_at(tracks[vehicle], step, scenario.dt)) is None:
            break
        states.append(state)
        if problem.goal.is_reached(state):
            met = step
            break
    if not states:
        return Verdict(False, "not on the road at its start")
    faults = []
    distance = math.dist(states[0].position, start.position[:2])
    slip = abs(states[0].velocity - start.velocity)
    if distance > START_DISTANCE or slip > START_SPEED:
        faults.append(f"start off by {distance:.2f} m and {slip:.2f} m/s")
    others = {other: track for other, track in tracks.items() if other != vehicle}
    if contact := next(contacts(scenario, states, others, size), None):
        faults.append(contact)
    if met is None:
        faults.append(f"goal not met by step {states[-1].time_step}")
    span = start.time_step * scenario.dt, states[-1].time_step * scenario.dt
    if (peak := peak_acceleration(tracks[vehicle], *span)) >= MAX_ACCELERATION:
        faults.append(f"acceleration {peak:.1f} m/s²")
    why = "; ".join(faults) or f"at step {met}, up to {peak:.1f} m/s²"
    return Verdict(not faults, why, met, leaves_road(scenario, states, size))


def contacts(
    scenario: Any, states: list[Any], others: dict[int, Track], size: Size
) -> Iterator[str]:
    for state in states:
        step, body = state.time_step, body_of(state, size)
        for obstacle in scenario.obstacles:
            if touches(obstacle.occupancy_at_time(step), body):
                yield f"contact with obstacle {obstacle.obstacle_id} at step {step}"
        for vehicle, track in others.items():
            other = state_at(track, step, scenario.dt)
            if other is not None and body.intersects(body_of(other, size)):
                yield f"contact with vehicle {vehicle} at step {step}"


def leaves_road(scenario: Any, states: list[Any], size: Size) -> bool:
    """By more than it stood out at the start, where a body often overhangs its lanelet's end."""
    bodies = [body_of(state, size) for state in states]
    lanes = [lane.polygon.shapely_object for lane in scenario.lanelet_network.lanelets]
    near = np.array(lanes)[np.unique(shapely.STRtree(lanes).query(bodies)[1])]
    road = shapely.union_all(shapely.buffer(shapely.make_valid([*near, bodies[0]]), SEAM))
    return not shapely.covers(road, bodies).all()


def start_distance(track: Track, problem: Any, step_time: float) -> float:
    state = state_at(track, problem.initial_state.time_step, step_time)
    return math.dist(state.position, problem.initial_state.position[:2]) if state else math.inf


def last_step(problem: Any) -> int:
    ends = [goal.time_step.end for goal in problem.goal.state_list]
    return int(max([problem.initial_state.time_step, *ends]))


def run(arguments: argparse.Namespace, folder: Path, file: Path) -> list[tuple[str, Verdict, Any]]:
    """Each problem's name, the verdict, and what pdmpc says: None if it says nothing."""
    scenario, problem_set = CommonRoadFileReader(str(file)).open()
    problems = problem_set.planning_problem_dict
    if not problems:
        return []
    csv, solution = folder / f"{file.stem}.csv", folder / f"{file.stem}.solution.xml"
    duration = math.ceil(max(map(last_step, problems.values())) * scenario.dt) + 1
    command = [arguments.python, "-m", "pdmpc", "simulate", "--set", "routes=problems"]
    command += ["--map", file, "--duration", str(duration), "--csv", csv, "--json"]
    command += ["--solution", solution, *shlex.split(arguments.more)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=arguments.timeout)
        summary = json.loads(done.stdout)
    except subprocess.TimeoutExpired:
        return [(f"{file.stem} {n}", Verdict(False, "timed out"), None) for n in problems]
    except ValueError:
        why = f"no run: {done.stderr.strip().rpartition(chr(10))[2]}"
        return [(f"{file.stem} {n}", Verdict(False, why), None) for n in problems]
    (folder / f"{file.stem}.json").write_text(done.stdout)
    tracks, size = read_tracks(csv), (summary["vehicle_length"], summary["vehicle_width"])
    claims = {claim["id"]: claim["solved"] for claim in summary.get("problems", ())}
    results = []
    for number, problem in problems.items():
        vehicle = min(tracks, key=lambda v: start_distance(tracks[v], problem, scenario.dt))
        verdict = judge(scenario, problem, tracks, vehicle, size)
        results.append((f"{file.stem} {number}", verdict, claims.get(number)))
    return results


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    parser.add_argument("--python", default=sys.executable, help="the interpreter that runs pdmpc")
    parser.add_argument("--pass", dest="more", default="", help="further arguments for pdmpc")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for one run")
    parser.add_argument("--keep", type=Path, help="a folder for the CSVs, summaries and solutions")
    arguments = parser.parse_args()
    files = [f for p in arguments.paths for f in (sorted(p.glob("*.xml")) if p.is_dir() else [p])]
    warnings.simplefilter("ignore")  # commonroad-io's remarks on old files
    logging.disable(logging.WARNING)
    verdicts, disagreements = [], 0
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.jobs) as pool:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for results in pool.map(partial(run, arguments, folder), files):
            for name, verdict, claim in results:
                verdicts.append(verdict)
                disagreements += claim not in (None, verdict.solved)
                says = {None: "is silent", verdict.solved: "agrees"}.get(claim, "DISAGREES")
                word = "solved" if verdict.solved else "FAILED"
                road = "; left the road" * verdict.off_road
                print(f"{name:<36} {word}  pdmpc {says:<9}  {verdict.why}{road}", flush=True)
    solved = [verdict for verdict in verdicts if verdict.solved]
    print(
        f"solved {len(solved)} of {len(verdicts)} ({len(solved) / max(len(verdicts), 1):.0%}), "
        f"{sum(verdict.off_road for verdict in solved)} of them after leaving the road; "
        f"pdmpc disagrees on {disagreements}"
    )
    return int(disagreements > 0)


if __name__ == "__main__":
    sys.exit(main())
