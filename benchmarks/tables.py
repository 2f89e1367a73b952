"""Markdown tables."""

from collections.abc import Iterable, Sequence


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """Prints a table, under a heading if it has a title. Floats get one decimal, and None is a dash."""
    if title:
        print(f"\n### {title}")
    print()
    for row in (columns, ["---"] * len(columns), *rows):
        print("|", " | ".join(map(_cell, row)), "|", flush=True)


def met(holds: bool) -> str:
    """The word that stands beside a target."""
    return "met" if holds else "**missed**"


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:,.1f}" if isinstance(value, float) else f"{value:,}"
    return str(value).replace("|", "\\|")
