"""Serves the replay page while the run goes on, to this computer only."""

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
from pdmpc_core.messages import Message

HOST = "127.0.0.1"
_KEPT = 60_000  # vehicle-steps that a browser can still fetch: 10 minutes of 20 lab cars
_LAST_CALL = 1.0  # s for a watching browser to fetch the end of the run


class LiveView:
    """`/scene` is the first line of a report's data, and `/frames/N` the rest after step N."""

    def __init__(self, setup: Setup, port: int) -> None:
        self._encoder = Encoder(setup)
        self._timeline = Timeline(setup.facts, setup.road, lag=1)
        self._page, self._scene = live_page(), self._encoder.scene()
        self._frames: deque[tuple[int, str]] = deque(maxlen=_KEPT // (len(setup.facts.fleet) or 1))
        self._summary = "null"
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
        if self._timeline.statistics.finished:
            steps += self._timeline.drain()
        if steps:
            self._publish(steps)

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
        # A web site could point a name of its own at this computer, and then read the answers.
        if self.headers.get("Host", "").partition(":")[0] in (HOST, "localhost"):
            self.server.view.serve(self)
        else:
            self.send_error(HTTPStatus.FORBIDDEN)

    def reply(self, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object, **__: object) -> None:
        """Requests would drown the progress line."""
