"""Stands between a client and a real server, to lose answers and to see what was sent."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc


class Relay(grpc.GenericRpcHandler):
    """The server does every unary call. The first `losses` answers are then replaced by the status `code`.

    With `code=None` they never come.
    """

    def __init__(self, server, losses=0, code=grpc.StatusCode.UNAVAILABLE):
        self._channel, self._losses, self._code = server.channel, losses, code
        self._stopping = threading.Event()
        self._server = grpc.server(ThreadPoolExecutor(2), handlers=[self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self.time_allowed = []

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._server.stop(None).wait()

    def service(self, details):
        def forward(request, context):
            self.time_allowed.append(context.time_remaining())
            try:
                response = self._channel.unary_unary(details.method)(request)
            except grpc.RpcError as failure:
                context.abort(failure.code(), failure.details())
            if len(self.time_allowed) <= self._losses:
                if self._code is None:
                    self._stopping.wait()
                context.abort(self._code or grpc.StatusCode.CANCELLED, "The answer was lost.")
            return response

        return grpc.unary_unary_rpc_method_handler(forward)


@contextmanager
def dead_address():
    """A port that we hold and never listen on, so that it refuses every connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{held.getsockname()[1]}"
