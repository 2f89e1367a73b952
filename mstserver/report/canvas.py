"""What both charts share: the frame, the legend, and labels that keep out of each other's way."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from mstserver.report.markup import Content, Markup, asset, short, tag

WIDTH = 1120
MARGIN = 20
TITLE_HEIGHT = 34
# Font sizes, which chart.css repeats.
HEADING, NAME, NOTE, FACTS = 17, 15, 12.5, 11

Box = tuple[float, float, float, float]  # left, top, right and bottom


def chart(kind: str, description: str, height: float, content: Content, title: str | None) -> Markup:
    """With a title, even an empty one, the SVG has its own styles. With None it takes those of a page."""
    above = TITLE_HEIGHT if title else 0
    heading = clipped(title or "", WIDTH - 4 * MARGIN, HEADING)
    return tag(
        "svg",
        None if title is None else tag("style", asset("chart.css")),
        tag("rect", class_="paper", y=-above, width=WIDTH, height=height + above, rx=8),
        tag("text", heading, class_="heading", x=MARGIN, y=-2) if title else None,
        content,
        xmlns="http://www.w3.org/2000/svg",
        class_=f"chart {kind}",
        viewBox=f"0 {-above} {WIDTH} {short(height + above)}",
        width=WIDTH,
        height=height + above,
        role="img",
        aria_label=description,
    )


def legend(entries: Iterable[tuple[Content, str]], top: float) -> tuple[list[Markup], float]:
    """Each symbol is drawn from x = 0 to 24 around y = 0. Also gives the y below the last line."""
    x, y, drawn = float(MARGIN), top + 12, []
    for symbol, text in entries:
        width = 32 + text_width(text, NOTE) + 14
        if x + width > WIDTH:
            x, y = MARGIN, y + 24
        label = tag("text", text, class_="note", x=32, y=4)
        drawn.append(tag("g", symbol, label, class_="key", transform=f"translate({short(x)} {short(y)})"))
        x += width
    return drawn, y + 22


def text_width(text: str, size: float) -> float:
    """A generous estimate, since the reader's fonts are unknown."""
    wide = sum(unicodedata.east_asian_width(sign) in "WF" or sign in "MWmw@" for sign in text)
    capitals = sum(sign.isupper() or sign.isdigit() for sign in text)
    return size * (0.56 * len(text) + 0.44 * wide + 0.1 * capitals)


def clipped(text: str, width: float, size: float) -> str:
    if text_width(text, size) <= width:
        return text
    text = text[: int(width / size * 2)]
    while text and text_width(f"{text}…", size) > width:
        text = text[:-1]
    return f"{text.rstrip(' ,')}…"


def wrapped(text: str, width: float, size: float, most_lines: int) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and len(lines) < most_lines and text_width(f"{lines[-1]} {word}", size) > width:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".lstrip()
    return [clipped(line, width, size) for line in lines if line]


class Space:
    """The boxes that are taken so far."""

    def __init__(self, bounds: Box, taken: Iterable[Box] = ()) -> None:
        self._bounds, self._taken = bounds, list(taken)

    def claim(self, box: Box) -> bool:
        left, top, right, bottom = box
        bounds = self._bounds
        if left < bounds[0] or top < bounds[1] or right > bounds[2] or bottom > bounds[3]:
            return False
        if any(left < r and a < right and top < b and t < bottom for a, t, r, b in self._taken):
            return False
        self._taken.append(box)
        return True
