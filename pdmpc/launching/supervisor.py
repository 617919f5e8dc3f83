"""Starts a session's nodes and sees them to their end."""

import os
import signal
import subprocess
import time
from math import inf

from pdmpc.launching.listing import NodeSpec
from pdmpc.launching.process import PATIENCE
from pdmpc.launching.session import ENVIRONMENT, Reaction, Session
from pdmpc_core.ros.job import stop_signals

SHORT_PATIENCE = 5.0  # s for a node that has nothing to finish
_POLL = 0.05  # s


class Supervisor:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._running: dict[NodeSpec, subprocess.Popen[bytes]] = {}
        self._caught: list[int] = []
        self._stopped_at = inf

    def run(self) -> int:
        """Returns the exit status."""
        session = self._session
        handlers = {number: signal.signal(number, self._catch) for number in stop_signals()}
        try:
            for node in session.nodes:
                if not session.stopping:
                    self._start(node)
            while self._running:
                time.sleep(_POLL)
                self._look()
            session.wind_up()
        finally:
            for child in self._running.values():
                child.kill()
                child.wait()
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return session.exit_status or (128 + self._caught[0] if self._caught else 0)

    def _catch(self, number: int, _: object) -> None:
        self._caught.append(number)
        self._session.stopping = True

    def _start(self, node: NodeSpec) -> None:
        # The child inherits the mask, so a Ctrl-C waits until it can end without a traceback.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._running[node] = subprocess.Popen(
                self._session.command(node), stdin=subprocess.DEVNULL, env=os.environ | ENVIRONMENT
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _look(self) -> None:
        for node, child in list(self._running.items()):
            if child.poll() is not None:
                del self._running[node]
                if self._session.ended(node, child.returncode) is Reaction.RESTART:
                    self._start(node)
        for node in self._session.recruits():
            self._start(node)
        now = time.monotonic()
        if self._session.stopping and self._stopped_at == inf:
            self._stopped_at = now
            for child in self._running.values():
                child.send_signal(signal.SIGINT)
                child.send_signal(signal.SIGCONT)
        for node, child in self._running.items():
            if now - self._stopped_at > (PATIENCE if node.has_last_words else SHORT_PATIENCE):
                child.kill()
