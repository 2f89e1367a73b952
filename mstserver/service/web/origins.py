"""Keeps another site's page from acting through a user's browser, even on loopback with no tokens."""

from aiohttp import web
from grpc import StatusCode

from mstserver.service.settings import Settings, is_loopback, split_address, split_list
from mstserver.service.status import CallError

_PREFLIGHT_SECONDS = 7200


class Origins:
    def __init__(self, settings: Settings) -> None:
        names = [split_address(settings.http)[0], *split_list(settings.http_hosts)]
        self._hosts = {name.strip("[]").lower() for name in names} - {"0.0.0.0", "::"}
        self._origins = {origin.lower() for origin in split_list(settings.http_origins)}

    def check(self, request: web.Request) -> None:
        # A site can point a name of its own at this server, and its pages then pass for the same origin.
        host = request.headers.get("host", "").lower()
        name, _, port = host.rpartition(":")
        name = (name if name and port.isdecimal() else host).strip("[]")
        local_address = request.get_extra_info("sockname", [None])[0]
        if not (name in self._hosts or name == local_address or is_loopback(name)):
            raise CallError(
                StatusCode.PERMISSION_DENIED, "This Host is not one of the server's (--http-hosts)."
            )
        # Behind a proxy that provides TLS, the server's own pages have an https origin.
        own = (f"https://{host}", f"{request.scheme}://{host}")
        origin = request.headers.get("origin")
        if origin is not None and origin not in own and origin not in self._origins:
            raise CallError(
                StatusCode.PERMISSION_DENIED, "Pages of this Origin may not call (--http-origins)."
            )

    def headers(self, request: web.Request) -> dict[str, str]:
        """Returns the headers that let an allowed origin's page make a call and read its answer."""
        origin = request.headers.get("origin", "")
        if origin not in self._origins:
            return {}
        return {
            "Access-Control-Allow-Origin": origin,
            "Access-Control-Allow-Methods": "GET, POST",
            "Access-Control-Allow-Headers": "authorization, content-type, content-encoding, "
            "connect-protocol-version, connect-timeout-ms, mst-mission-key, x-user-agent",
            "Access-Control-Expose-Headers": "mst-mission-key",
            "Access-Control-Max-Age": str(_PREFLIGHT_SECONDS),
        }
