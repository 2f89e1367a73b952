"""The sheet of teams."""

from __future__ import annotations

from mst.v1.mission_pb2 import Break, Team, Window
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.table import Row, Table


def read_teams(table: Table, places: Places) -> list[Team]:
    return [_team(name, row, places) for name, row in table.rows()]


def _team(name: str, row: Row, places: Places) -> Team:
    shifts = row.windows("from", "to", "shift")
    if len(shifts) > 1:
        row.fault("shift", "a team has one shift; give the time between as a break")
    start = places.add(row, "base", f"{name} base")
    return Team(
        id=name,
        qualifications=row.names("skills"),
        start=start,
        end=_end(name, row, places, start),
        shift=shifts[0] if shifts else None,
        breaks=_breaks(row, shifts[0] if shifts else Window()),
        capacity=_capacity(row),
        max_duration=row.duration("max duration"),
        max_visits=row.whole("max visits", most=1_000_000),
        speed_factor=row.number("speed factor", least=0.01, most=100) or 0,
        fixed_cost=row.number("fixed cost") or 0,
    )


def _end(name: str, row: Row, places: Places, start: str) -> str:
    elsewhere = places.is_given(row, "end base", "end ")
    if row.flag("returns") is False:
        if elsewhere:
            row.fault("returns", "says that the team ends at its last visit, but the row also gives an end")
        return ""
    return places.add(row, "end base", f"{name} end", "end ") if elsewhere else start


def _breaks(row: Row, shift: Window) -> list[Break]:
    windows, length = row.windows("break from", "break to"), row.duration("break")
    if windows and not row.has("break"):
        row.fault("break", "a break with a time needs its length, in the column 'break'")
    if not length:
        return []
    spans = [shift, *windows]
    closes = [span.close for span in spans if span.HasField("close")]
    if closes and max(span.open for span in spans) + length > min(closes):
        row.fault("break", f"{length:g} minutes do not fit between the break's times, inside the shift")
    return [Break(duration=length, windows=windows)]


def _capacity(row: Row) -> list[float]:
    columns = [f"capacity:{dimension}" for dimension in row.table.dimensions("capacity")]
    if not any(map(row.has, columns)):
        return []
    for column in columns:
        if not row.has(column):
            row.fault(
                column, "is empty, which could mean none or no limit; give every capacity of a team, or none"
            )
    return [row.number(column) or 0 for column in columns]
