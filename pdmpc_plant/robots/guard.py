"""A second process that stops the cars when their plant cannot: it is killed, or frozen.

A car keeps its last speed until it gets another. The guard is in a session of its own, so that it
outlives whatever ends the fleet's processes, by the moment that it takes to stop the cars.
"""

import os
import signal
import socket
import struct
import time
import traceback
from contextlib import suppress

from pdmpc_core.errors import PdmpcError, RunError
from pdmpc_core.process.terminal import tell
from pdmpc_core.ros import parameters, topics
from pdmpc_core.ros.job import Job
from pdmpc_core.ros.shell import Shell
from pdmpc_plant.robots.drives import Drives

PATIENCE = 0.3  # s without a sign of life
BEAT = 0.05  # s between two of those, and between two stops
LAST_STOPS = 6  # since a car that listens as best effort may miss some
_WORD = struct.Struct("i")  # a vehicle to guard, or 0 as a sign of life


class Guard:
    """Make it before any ROS context, since it forks."""

    def __init__(self, job: Job) -> None:
        self._line, other_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._ready = False
        self._beat_at = 0.0
        self._guarded: set[int] = set()
        self._process = os.fork()
        if not self._process:
            try:
                self._line.close()
                _stand_by(job, other_end)
            except PdmpcError as error:
                tell(str(error))
            except Exception:
                traceback.print_exc()
            finally:
                os._exit(0)
        other_end.close()
        self._line.setblocking(False)

    @property
    def ready(self) -> bool:
        with suppress(OSError):
            self._ready = self._ready or bool(self._line.recv(1))
        return self._ready

    def add(self, vehicle: int) -> None:
        if vehicle not in self._guarded and self._say(vehicle):
            self._guarded.add(vehicle)

    def beat(self) -> None:
        if self._ready and time.monotonic() >= self._beat_at:
            self._beat_at = time.monotonic() + BEAT
            self._say(0)

    def close(self) -> None:
        self._line.close()
        os.waitpid(self._process, 0)

    def _say(self, word: int) -> bool:
        try:
            return bool(self._line.send(_WORD.pack(word)))
        except BlockingIOError:
            return False
        except OSError:
            raise RunError(
                "the guard, which stops the cars if the plant fails, has ended"
            ) from None


def _stand_by(job: Job, line: socket.socket) -> None:
    os.setsid()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    with Shell("guard", topics.namespace(job.vehicle), job.scenario.settings.network) as shell:
        parameters.declare(shell.node, job.scenario.settings)
        drives = Drives(shell, job.scenario)
        heard = time.monotonic()
        for vehicle in job.vehicles:
            drives.connect(vehicle, trajectory=False)
        line.settimeout(BEAT)
        with suppress(ConnectionError):
            line.send(b"r")
            while True:
                shell.answer()
                drives.review()
                try:
                    if not (word := line.recv(_WORD.size)):
                        break
                except TimeoutError:
                    if time.monotonic() > heard + PATIENCE:
                        drives.stop()
                else:
                    heard = time.monotonic()
                    if vehicle := _WORD.unpack(word)[0]:
                        drives.connect(vehicle, trajectory=False)
        for _ in range(LAST_STOPS):
            drives.stop()
            time.sleep(BEAT)
