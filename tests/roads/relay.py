"""Stands before a real router, to count its requests and to fail as a network or a proxy can."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.request import urlopen


class Asked(NamedTuple):
    path: str
    authorization: str | None


class Relay(ThreadingHTTPServer):
    """`fault(status, body)` may change an answer, or return None to hang up. Answers wait for `gate`."""

    def __init__(self, router):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.router, self.url = router, f"http://127.0.0.1:{self.server_port}"
        self.reset()

    def reset(self):
        self.asked, self.sizes = [], []
        self.fault = lambda status, body: (status, body)
        self.gate, self.arrived = threading.Event(), threading.Semaphore(0)
        self.gate.set()

    def alter(self, change):
        """Has `change` edit the JSON of each answer in place."""

        def fault(status, body):
            change(answer := json.loads(body))
            return status, json.dumps(answer).encode()

        self.fault = fault


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        relay = self.server
        relay.asked.append(Asked(self.path, self.headers["Authorization"]))
        request = self.rfile.read(int(self.headers["Content-Length"] or 0)) or None
        try:
            response = urlopen(relay.router + self.path.replace("key=s3cret&", ""), request)
        except HTTPError as error:
            response = error
        with response:
            body = response.read()
        if "/table/" in self.path:
            relay.sizes.append(sum(map(len, json.loads(body).get("durations", ()))))
        relay.arrived.release()
        relay.gate.wait(30)
        if answer := relay.fault(response.status, body):
            with suppress(ConnectionError):
                self.send_response(answer[0])
                self.send_header("Location", f"{relay.url}/elsewhere")
                self.end_headers()
                self.wfile.write(answer[1])

    do_POST = do_GET

    def log_message(self, *_):
        pass


@contextmanager
def before(router):
    with Relay(router) as relay:
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield relay
        finally:
            relay.gate.set()
            relay.shutdown()
