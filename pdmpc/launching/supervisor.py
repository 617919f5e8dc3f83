"""Starts a session's processes and sees them to their end."""

import gc
import os
import signal
import time
from functools import partial
from math import inf

from pdmpc.launching import process, watchdog
from pdmpc.launching.listing import NodeSpec
from pdmpc.launching.session import Reaction, Session
from pdmpc_core.process.pulse import Pulse
from pdmpc_core.ros.job import stop_signals

SHORT_PATIENCE = 5.0  # s for a node that has nothing to finish
_POLL = 0.05  # s


class Supervisor:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._running: dict[NodeSpec, int] = {}  # process ids
        self._watchdogs: dict[NodeSpec, watchdog.Watchdog] = {}
        self._frozen: dict[NodeSpec, str] = {}  # how, of those that were killed for it
        self._watch_at = 0.0
        self._caught: list[int] = []
        self._stopped_at = inf

    def run(self) -> int:
        """Returns the exit status. In the nodes' processes it raises `SystemExit`."""
        session, launcher = self._session, os.getpid()
        handlers = {number: signal.signal(number, self._catch) for number in stop_signals()}
        gc.freeze()  # a search for garbage would copy the shared memory into each fork
        try:
            for node in session.nodes:
                if not session.stopping:
                    self._start(node)
            while self._running:
                time.sleep(_POLL)
                self._look()
            session.wind_up(interrupted=bool(self._caught))
        finally:
            if os.getpid() == launcher:
                for child in self._running.values():
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)
                for number, handler in handlers.items():
                    signal.signal(number, handler)
        return session.exit_status or (128 + self._caught[0] if self._caught else 0)

    def _catch(self, number: int, _: object) -> None:
        self._caught.append(number)
        self._session.stopping = True

    def _start(self, node: NodeSpec) -> None:
        session, launcher, pulse = self._session, os.getpid(), Pulse()
        if not (child := process.fork()):
            pulse.adopt()
            main = partial(session.run_node, node)
            at_once = not node.has_last_words
            process.run_as_node(node.name, main, session.ros_arguments, launcher, at_once)
        self._running[node] = child
        patience = max(session.startup_timeout, _patience(node))
        self._watchdogs[node] = watchdog.Watchdog(child, pulse, patience)

    def _look(self) -> None:
        for node, child in list(self._running.items()):
            ended, status = os.waitpid(child, os.WNOHANG)
            if ended:
                del self._running[node]
                status, frozen = os.waitstatus_to_exitcode(status), self._frozen.pop(node, "")
                if self._session.ended(node, status, frozen) is Reaction.RESTART:
                    self._start(node)
        for node in self._session.recruits():
            self._start(node)
        now = time.monotonic()
        if now >= self._watch_at and not self._session.stopping:
            self._watch_at = now + watchdog.PERIOD
            self._kill_the_frozen()
        if self._session.stopping and self._stopped_at == inf:
            self._stopped_at = now
            for child in self._running.values():
                os.kill(child, signal.SIGINT)
                os.kill(child, signal.SIGCONT)
        for node, child in self._running.items():
            if now - self._stopped_at > _patience(node):
                os.kill(child, signal.SIGKILL)

    def _kill_the_frozen(self) -> None:
        for node, child in self._running.items():
            if how := self._watchdogs[node].look():
                self._frozen[node] = how
                os.kill(child, signal.SIGKILL)


def _patience(node: NodeSpec) -> float:
    """The seconds that it may take to finish."""
    return process.PATIENCE if node.has_last_words else SHORT_PATIENCE
