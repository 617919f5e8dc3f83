"""Serves the replay page while the run goes on, to this computer only.

Any web site that the user visits can make the browser send requests here. So a command counts only
with this server's own origin and with the token in its page, which no other site can read or frame.
"""

import hmac
import json
import math
import re
import threading
import time
from collections import deque
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from pdmpc.evaluation.timeline import Step, Timeline
from pdmpc.recording.info import Setup
from pdmpc.report.page import Encoder, live_page
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Command, FleetState, Message
from pdmpc_core.ros.job import fresh_id
from pdmpc_core.settings.timed import command_from

HOST = "127.0.0.1"
_KEPT = 60_000  # vehicle-steps that a browser can still fetch: 10 minutes of 20 lab cars
_LAST_CALL = 1.0  # s for a watching browser to fetch the end of the run


class LiveView:
    """`/scene` is the first line of a report's data, and `/frames/N` the rest after step N.

    That ends with the wall time since step 0, from which the page knows how old each frame is.
    """

    def __init__(self, setup: Setup, port: int, token: str) -> None:
        self.token = token
        self._commands: list[Command] = []
        self._encoder = Encoder(setup)
        self._timeline = Timeline(setup.facts, setup.road, lag=1)
        self._page, self._scene = live_page(token), self._encoder.scene()
        self._frames: deque[tuple[int, str]] = deque(maxlen=_KEPT // (len(setup.facts.fleet) or 1))
        self._summary = "null"
        self._began = math.inf  # when step 0 was, judged by the state that came the quickest
        self._lock = threading.Lock()
        self._asked_at = -_LAST_CALL
        self._complete = False
        self._end_fetched = threading.Event()
        try:
            self._server = _Server(self, port)
        except OSError as error:
            raise InputError(f"view: cannot listen on port {port}: {error.strerror}") from None
        self.port: int = self._server.server_address[1]
        self.address = f"http://{HOST}:{self.port}/"
        threading.Thread(target=self._server.serve_forever, args=(0.2,), daemon=True).start()

    def add(self, message: Message) -> None:
        steps = self._timeline.add(message)
        if isinstance(message, FleetState) and message is self._timeline.statistics.state:
            self._began = min(self._began, time.monotonic() - message.wall_seconds)
        if self._timeline.statistics.finished:
            steps += self._timeline.drain()
        if steps:
            self._publish(steps)

    def commands(self) -> list[Command]:
        with self._lock:
            commands, self._commands = self._commands, []
        return commands

    def post(self, command: Command) -> None:
        with self._lock:
            self._commands.append(command._replace(id=fresh_id()))

    def close(self) -> None:
        self._publish(self._timeline.drain())
        self._complete = True
        if time.monotonic() - self._asked_at < _LAST_CALL:
            self._end_fetched.wait(_LAST_CALL)
        self._server.shutdown()
        self._server.server_close()

    def _publish(self, steps: list[Step]) -> None:
        frames = [(step.state.step, self._encoder.frame(step)) for step in steps]
        summary = self._timeline.statistics.summary().to_json()
        with self._lock:
            self._frames += frames
            self._summary, self._complete = summary, self._timeline.statistics.finished

    def serve(self, request: "_Handler") -> None:
        if request.path == "/":
            request.reply("text/html", self._page)
        elif request.path == "/scene":
            request.reply("application/json", self._scene)
        elif after := re.fullmatch(r"/frames/(-?[0-9]{1,12})", request.path):
            self._asked_at, known = time.monotonic(), int(after[1])
            with self._lock:
                last = self._complete
                lines = [*(frame for step, frame in self._frames if step > known), self._summary]
            lines.append(f"{max(time.monotonic() - self._began, 0):.3f}")
            request.reply("application/jsonl", "\n".join(lines))
            if last:
                self._end_fetched.set()
        else:
            request.send_error(HTTPStatus.NOT_FOUND)


class _Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True

    def __init__(self, view: LiveView, port: int) -> None:
        super().__init__((HOST, port), _Handler)
        self.view = view


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def do_GET(self) -> None:
        if self._is_local():
            self.server.view.serve(self)
        else:
            self.send_error(HTTPStatus.FORBIDDEN)

    def do_POST(self) -> None:
        view, headers = self.server.view, self.headers
        token = headers.get("X-Token", "").encode(errors="replace")
        own = self._is_local() and headers.get("Origin") == f"http://{headers['Host']}"
        length = re.fullmatch(r"[0-9]{1,4}", headers.get("Content-Length", ""))
        if not (own and hmac.compare_digest(token, view.token.encode())):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path != "/command" or not length:
            self.send_error(HTTPStatus.BAD_REQUEST)
        else:
            try:
                view.post(command_from(dict(json.loads(self.rfile.read(int(length[0]))))))
            except (ValueError, TypeError, RecursionError) as error:
                self.reply("text/plain", str(error), HTTPStatus.BAD_REQUEST)
            else:
                self.reply("text/plain", "", HTTPStatus.ACCEPTED)

    def _is_local(self) -> bool:
        """A web site could point a name of its own at this computer, and then read the answers."""
        return self.headers.get("Host", "").partition(":")[0] in (HOST, "localhost")

    def reply(self, kind: str, text: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        body = text.encode(errors="replace")
        self.send_response(status)
        self.send_header("X-Frame-Options", "DENY")
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object, **__: object) -> None:
        """Requests would drown the progress line."""
