"""Builds SVG and HTML. A plain string is always escaped, so users' text cannot become markup by oversight."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable
from importlib import resources

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Text that is already escaped."""


Content = str | None | Iterable["Content"]


def tag(name: str, /, *children: Content, **attributes: str | float | None) -> Markup:
    """`class_` is written `class`, and `data_team` is `data-team`. An attribute of None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escape(value) if isinstance(value, str) else short(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    closing = "" if name in ("meta", "input") else f"{join(children)}</{name}>"
    return Markup(f"<{name}{written}>{closing}")


def document(title: str, styles: Iterable[str], body: Content, script_policy: str = "") -> str:
    """A whole page, which may load nothing. `styles` name assets."""
    policy = "; ".join(filter(None, ["default-src 'none'", "style-src 'unsafe-inline'", script_policy]))
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", map(asset, styles)),
    ]
    return f"<!DOCTYPE html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def join(content: Content) -> Markup:
    if content is None or isinstance(content, str):
        return content if isinstance(content, Markup) else Markup(_escape(content or ""))
    return Markup("".join(map(join, content)))


def short(coordinate: float) -> str:
    return f"{coordinate:.1f}".removesuffix(".0")


def points(corners: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{short(x)},{short(y)}" for x, y in corners)


def classes(*names: str | None, **flags: object) -> str:
    return " ".join([*filter(None, names), *(name for name, on in flags.items() if on)])


def asset(name: str) -> Markup:
    return Markup(resources.files("mstserver.report").joinpath(name).read_text(encoding="utf-8"))


def fit_for_xml(text: str) -> str:
    """Replaces the characters that no XML file may hold."""
    return _NOT_IN_XML.sub("\ufffd", text)


def _escape(text: str) -> str:
    return html.escape(fit_for_xml(text))
