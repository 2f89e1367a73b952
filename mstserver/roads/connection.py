"""HTTP to one router, with time-outs and retries. Nothing that leaves this module holds the URL."""

from __future__ import annotations

import asyncio
import base64
import re
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, quote, unquote, unquote_to_bytes, urlsplit

import orjson

from mstserver.roads.errors import RouterError
from mstserver.roads.spec import Spec

if TYPE_CHECKING:
    import aiohttp

SAFE_URL_LENGTH = 7000
"""OSRM and common proxies take 8 KiB of headers, at the least."""

_PAUSES = (0.1, 0.5)  # before the second and the third try
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_MOST_BYTES = 64 << 20
_ADVICE = {
    401: "check the credentials in its URL",
    403: "check the credentials in its URL",
    404: "check its URL and its kind",
    **dict.fromkeys((301, 302, 303, 307, 308), "redirects are not followed, so give its final URL"),
}


class RequestTooLong(Exception):
    """The router, or a proxy before it, takes no request of this length."""


class Refusal(Exception):
    """The router's own answer that it will not do this."""

    def __init__(self, answer: dict[str, Any]) -> None:
        self.code = answer.get("error_code", answer.get("code"))
        self.text = str(answer.get("error", answer.get("message", "")))


class _Transient(Exception):
    """A failure that another try may not meet."""


class Connection:
    """`locate` gives the URL of a router that we run ourselves, and starts it if need be."""

    def __init__(self, spec: Spec, locate: Callable[[], Awaitable[str]] | None = None) -> None:
        self._spec, self._locate = spec, locate
        self._session: aiohttp.ClientSession | None = None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    def error(self, problem: str) -> RouterError:
        return RouterError(f"The router {self._spec.name!r} {problem}.")

    def refused(self, refusal: Refusal) -> RouterError:
        """Quotes plain words only, as a router may echo the request."""
        url = urlsplit(self._spec.target)
        secrets = (url.username, url.password, *url.path.split("/"), *dict(parse_qsl(url.query)).values())
        said = [
            text.rstrip(".")
            for text in (str(refusal.code), refusal.text)
            if re.fullmatch(r"[\w ,.:'-]{1,100}", text)
            and not any(secret and unquote(secret) in text for secret in secrets)
        ]
        return self.error(": ".join(["refused the request", *said]))

    async def ask(self, path: str, query: str = "", body: object = None) -> Any:
        """Returns the JSON of the answer. With a body, the request is a POST."""
        for pause in _PAUSES:
            try:
                return await self._try(path, query, body)
            except _Transient:
                await asyncio.sleep(pause)
        try:
            return await self._try(path, query, body)
        except _Transient as failure:
            raise self.error(f"{failure}, in {len(_PAUSES) + 1} tries") from None

    async def _try(self, path: str, query: str, body: object) -> Any:
        status, data = await self._exchange(path, query, body)
        try:
            answer = orjson.loads(data)  # three times as fast as json, and refuses NaN and Infinity
        except orjson.JSONDecodeError:
            answer = None
        if status == 200:
            if answer is None:
                raise self.error("answered with something that is not JSON; check its URL")
            return answer
        if status in _TRANSIENT:
            raise _Transient(f"answered with HTTP status {status}")
        if status == 400 and isinstance(answer, dict) and answer.keys() & {"code", "error_code"}:
            raise Refusal(answer)
        if status in (413, 414, 431) or (status == 400 and len(path + query) > SAFE_URL_LENGTH):
            raise RequestTooLong
        advice = _ADVICE.get(status, _ADVICE[404])
        raise self.error(f"answered with HTTP status {status}; {advice}")

    async def _exchange(self, path: str, query: str, body: object) -> tuple[int, bytes]:
        # Most commands need no router, and are spared the time that these take to load.
        import aiohttp
        from yarl import URL

        base = urlsplit(await self._locate() if self._locate else self._spec.target)
        # On one machine, compressing a table takes longer than sending it.
        headers = (
            {"Accept-Encoding": "identity"} if base.hostname in ("localhost", "127.0.0.1", "::1") else {}
        )
        if base.username is not None:
            credentials = unquote_to_bytes(f"{base.username}:{base.password or ''}")
            headers["Authorization"] = "Basic " + base64.b64encode(credentials).decode()
        url = base._replace(
            netloc=base.netloc.rpartition("@")[2],
            path=quote(base.path.rstrip("/"), "/%") + path,
            query="&".join(filter(None, (quote(base.query, "=&%+"), query))),
        )
        self._session = self._session or aiohttp.ClientSession(timeout=aiohttp.ClientTimeout())
        method, data = "GET" if body is None else "POST", bytearray()
        try:
            async with (
                asyncio.timeout(self._spec.timeout),
                self._session.request(
                    method, URL(url.geturl(), encoded=True), json=body, headers=headers, allow_redirects=False
                ) as response,
            ):
                async for chunk in response.content.iter_any():
                    data += chunk
                    if len(data) > _MOST_BYTES:
                        raise self.error(f"answered with more than {_MOST_BYTES >> 20} MB")
                return response.status, bytes(data)
        except TimeoutError:
            raise _Transient(f"did not answer within {self._spec.timeout:g} s") from None
        except aiohttp.ClientSSLError:
            raise self.error("could not be trusted or does not speak TLS; check its certificate") from None
        except (aiohttp.ClientConnectorError, ValueError):
            raise _Transient("could not be reached") from None
        except (aiohttp.ClientError, OSError):
            # OSRM hangs up on a URL that is too long for it.
            if len(path + query) > SAFE_URL_LENGTH:
                raise RequestTooLong from None
            raise _Transient("broke off its answer") from None
