"""The HTTP side: every method by the Connect protocol, and the board's files.

`server` listens and routes, `origins` keeps other sites' pages out, `connect` speaks the protocol,
`translator` converts its JSON, and `pages` has the files. Tokens, limits and methods are shared with gRPC.
"""

from mstserver.service.web.server import WebServer

__all__ = ["WebServer"]
