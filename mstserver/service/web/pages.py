"""The board's files, and the policy under which a browser runs them."""

import hashlib
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from aiohttp import web

_BOARD, _REPORT = (Path(__file__).parents[2] / name for name in ("board", "report"))
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}


class _File(NamedTuple):
    data: bytes
    content_type: str
    tag: str


class Pages:
    """Reads the files once. A request only ever picks among them, and never names a path on disk."""

    def __init__(self) -> None:
        self._files: dict[str, _File] = {}
        paths = {f"/{path.relative_to(_BOARD).as_posix()}": path for path in _BOARD.rglob("*")}
        # The board draws with the report's styles.
        paths |= {f"/report/{path.name}": path for path in _REPORT.glob("*.css")}
        for url, path in paths.items():
            if path.suffix in _TYPES:
                data = path.read_bytes()
                file = _File(data, _TYPES[path.suffix], f'"{hashlib.sha256(data).hexdigest()[:20]}"')
                self._files[url] = self._files[url.removesuffix("index.html").removesuffix(".html")] = file

    def answer(self, request: web.Request) -> web.Response | None:
        file = self._files.get(request.path)
        if file is None:
            return None
        headers = {"ETag": file.tag, "Cache-Control": "no-cache"}
        if request.headers.get("if-none-match") == file.tag:
            return web.Response(status=304, headers=headers)
        return web.Response(body=file.data, headers=headers | {"Content-Type": file.content_type})


def security_headers(map_tiles: str) -> dict[str, str]:
    """A page may load only the server's own files, and images from the source of tiles if there is one."""
    tiles = urlsplit(map_tiles)
    images = f" {tiles.scheme}://{tiles.netloc}" if map_tiles else ""
    return {
        "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
        f"connect-src 'self'; manifest-src 'self'; img-src 'self' data:{images}; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        "X-Content-Type-Options": "nosniff",
        # Sources of tiles ask to know the site. They do not learn the mission from a page's address.
        "Referrer-Policy": "strict-origin",
    }
