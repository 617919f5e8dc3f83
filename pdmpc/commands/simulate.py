"""Drive a fleet in one process, without ROS, as fast as it can. One seed gives one result."""

import argparse
import signal
import time

from pdmpc.observer import Observer
from pdmpc.options import add_options, settings_from
from pdmpc.outputs import outputs_from
from pdmpc.runner import run_in_process
from pdmpc_core.messages import FleetState, Message
from pdmpc_core.scenario import build_scenario

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    outputs = outputs_from(arguments)
    scenario = build_scenario(settings)
    observer = Observer(scenario, outputs)
    pace = _Pace() if outputs.view is not None else None
    caught: list[int] = []

    def stop(number: int, _: object) -> None:
        if caught:  # the second one does not wait
            raise KeyboardInterrupt
        caught.append(number)

    def sink(message: Message) -> None:
        if caught:  # between two messages, so that no output is left half written
            raise KeyboardInterrupt
        if pace and isinstance(message, FleetState):
            pace.wait_for(message.time)
        observer.receive(message)

    handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    try:
        run_in_process(scenario, sink)
    except KeyboardInterrupt:
        caught.append(signal.SIGINT)
    finally:
        summary = observer.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return summary.exit_status or (128 + caught[0] if caught else 0)


class _Pace:
    """Holds a run to real time, for someone who watches it."""

    def __init__(self) -> None:
        self._start: float | None = None

    def wait_for(self, driven: float) -> None:
        if self._start is None:
            self._start = time.monotonic()
        time.sleep(max(0.0, self._start + driven - time.monotonic()))
