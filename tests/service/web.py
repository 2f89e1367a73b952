"""Calls a test server over HTTP, with the standard library alone."""

import http.client
import json
import ssl
import struct
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.support.servers import PATIENCE

SERVICE = "/mst.v1.PlanningService"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def address(server):
    url = urlsplit(server.url)
    return url.hostname, url.port


def tls(server, identity=None):
    context = ssl.create_default_context(cafile=server.folder / "server.pem")
    if identity:
        context.load_cert_chain(server.folder / f"{identity}.pem", server.folder / f"{identity}.key")
    return context


@contextmanager
def opened(server, verb, path, body=None, headers=None, identity=None):
    if server.url.startswith("https"):
        connection = http.client.HTTPSConnection(
            *address(server), timeout=PATIENCE, context=tls(server, identity)
        )
    else:
        connection = http.client.HTTPConnection(*address(server), timeout=PATIENCE)
    with closing(connection):
        connection.request(verb, path, body, headers or {})
        with connection.getresponse() as response:
            yield response


def send(*arguments, **keywords):
    with opened(*arguments, **keywords) as response:
        return Answer(response.status, response.headers, response.read())


def call(server, method, request, headers=None, identity=None):
    """Makes a unary call. The request is bytes as they are to be sent, or a document."""
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    headers = {"Content-Type": "application/json"} | (headers or {})
    return send(server, "POST", f"{SERVICE}/{method}", body, headers, identity)


def envelope(request):
    data = json.dumps(request).encode()
    return struct.pack("!BI", 0, len(data)) + data


def stream(server, method, request, headers=None):
    """A context that yields a streaming call's response once its headers have come."""
    headers = {"Content-Type": "application/connect+json"} | (headers or {})
    return opened(server, "POST", f"{SERVICE}/{method}", envelope(request), headers)


def events(response):
    """Yields a stream's messages. The last is the one that ends it."""
    while prefix := response.read(5):
        yield json.loads(response.read(struct.unpack("!BI", prefix)[1]))


def fields(answer):
    assert (answer.status, answer.json["code"]) == (400, "invalid_argument")
    return [fault.get("field", "") for fault in answer.json["details"][0]["debug"]["fieldViolations"]]
