"""Drive a fleet in one process, without ROS, as fast as it can. One seed gives one result."""

import argparse
import signal

from pdmpc.observer import Observer
from pdmpc.options import add_options, settings_from
from pdmpc.outputs import outputs_from
from pdmpc.runner import run_in_process
from pdmpc_core.messages import Message
from pdmpc_core.scenario import build_scenario

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser)


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    outputs = outputs_from(arguments)
    scenario = build_scenario(settings)
    observer = Observer(scenario, outputs, paced=outputs.view is not None)
    caught: list[int] = []

    def stop(number: int, _: object) -> None:
        if caught:  # the second one does not wait
            raise KeyboardInterrupt
        caught.append(number)

    def sink(message: Message) -> None:
        if caught:  # between two messages, so that no output is left half written
            raise KeyboardInterrupt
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
