"""The sheet of teams."""

from __future__ import annotations

from mst.v1.mission_pb2 import Break, Team, Window
from mstserver.formats.sheets.cells import BLANKS
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.rosters import set_roster
from mstserver.formats.sheets.table import TRUTHS, Row, Table
from mstserver.formats.sheets.windows import read_windows

_DRIVING_RATE = 60.0  # a minute of driving is the unit of cost
_TIME_AND_A_HALF = 1.5


def read_teams(table: Table, places: Places) -> list[tuple[Team, Row]]:
    capacities = table.variants("capacity")
    for dimension in set(table.variants("stock")).difference(capacities):
        table.reading.faults.append(
            table.header.fault(f"stock:{dimension}", "has no capacity of the same name")
        )
    return [(_team(name, row, places), row) for name, row in table.identified()]


def _team(name: str, row: Row, places: Places) -> Team:
    shifts = read_windows(row, "from", "to", "shift")
    if len(shifts) > 1:
        row.fault("shift", "a team has one shift; give the time between as a break")
    start = places.add(row, "base", f"{name} base")
    distance = row.number("max distance")
    team = Team(
        id=name,
        qualifications=row.names("skills"),
        start=start,
        end=_end(name, row, places, start),
        shift=shifts[0] if shifts else None,
        breaks=_breaks(row, shifts[0] if shifts else Window()),
        capacity=_capacity(row),
        max_duration=row.duration("max duration"),
        max_visits=row.whole("max visits", most=1_000_000),
        max_driving=row.duration("max driving"),
        max_distance=distance and distance * row.kilometres_in_unit("max distance"),
        speed_factor=row.number("speed factor", least=0.01, most=100) or 0,
        fixed_cost=row.money("fixed cost") or 0,
        type=row.text("type"),
        profile=row.text("profile"),
        labels=row.labels(),
    )
    set_roster(team, row)
    _set_prices(team, row)
    _set_refills(team, row, places)
    return team


def _end(name: str, row: Row, places: Places, start: str) -> str:
    elsewhere = places.is_given(row, "end base", "end ")
    if row.flag("returns") is False:
        if elsewhere:
            row.fault("returns", "says that the team ends at its last visit, but the row also gives an end")
        return ""
    return places.add(row, "end base", f"{name} end", "end ") if elsewhere else start


def _breaks(row: Row, shift: Window) -> list[Break]:
    windows, length = read_windows(row, "break from", "break to", "break window"), row.duration("break")
    if not row.has("break") and any(
        row.written(end) not in BLANKS for end in ("break from", "break to", "break window")
    ):
        row.fault("break", "a break with a time needs its length, in the column 'break'")
    if not length:
        return []
    spans = [shift, *windows]
    closes = [span.close for span in spans if span.HasField("close")]
    if closes and max(span.open for span in spans) + length > min(closes):
        row.fault("break", f"{length:g} minutes do not fit between the break's times, inside the shift")
    return [Break(duration=length, windows=windows)]


def _capacity(row: Row) -> list[float]:
    columns = [f"capacity:{dimension}" for dimension in row.table.variants("capacity")]
    if not any(map(row.has, columns)):
        return []
    for column in columns:
        if not row.has(column):
            row.fault(
                column, "is empty, which could mean none or no limit; give every capacity of a team, or none"
            )
    return [row.number(column) or 0 for column in columns]


def _set_prices(team: Team, row: Row) -> None:
    """Rates are for an hour, and a mission's prices for a minute."""
    notices = row.table.reading.notices
    driving, working, overtime = (row.money(f"{kind} rate") for kind in ("driving", "hourly", "overtime"))
    distance, max_overtime = row.money("distance rate"), row.duration("max overtime")
    if driving is not None:
        team.costs.driving = driving / 60
    elif working or overtime or distance:
        notices.append(
            f"Rates are weighed against {_DRIVING_RATE:g} for an hour of driving; a 'driving rate' changes "
            "that."
        )
    if working:
        team.costs.working = working / 60
    if distance:
        team.costs.distance = distance / row.kilometres_in_unit("distance rate")
    if max_overtime is None and overtime:
        row.warn("overtime", "overtime rate", "has no 'max overtime' beside it, so no overtime is planned")
    if max_overtime is None:
        return
    # The sheet's limit holds on a bad day too, so no grace comes on top of it.
    team.max_overtime, team.grace.overtime = max_overtime, 0
    if max_overtime and overtime is None:
        overtime = _TIME_AND_A_HALF * (working or driving or _DRIVING_RATE)
        notices.append("Overtime that has no 'overtime rate' is priced at time and a half.")
    if max_overtime and overtime:
        team.costs.overtime = overtime / 60


def _set_refills(team: Team, row: Row, places: Places) -> None:
    names = row.names("refills")
    if len(names) == 1 and names[0].lower() in TRUTHS:
        names = [team.start] * TRUTHS[names[0].lower()]
    length, most = row.duration("refill time"), row.whole("max refills", most=1000)
    if not row.has("refills") and (length is not None or most):
        names = [team.start]
    for name in names:
        refill = team.refills.add(location=places.mention(row, "refills", name))
        refill.duration.points.extend([length] if length else [])
    if names and most is not None:
        team.max_refills = most
    stock = [row.number(f"stock:{dimension}") for dimension in row.table.variants("capacity")]
    if any(amount is not None for amount in stock):
        team.stock.extend(amount or 0 for amount in stock)
