"""Puts the sheets together."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo

from mst.v1.mission_pb2 import TIME_UNIT_MINUTE, Anchor, Mission
from mst.v1.network_pb2 import Location, Network
from mst.v1.ofn_pb2 import Ofn
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.formats.sheets.columns import ORDERS, TEAMS, squeezed
from mstserver.formats.sheets.matrix import read_matrix
from mstserver.formats.sheets.orders import read_orders
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.table import Reading, Table
from mstserver.formats.sheets.teams import read_teams
from mstserver.formats.text import FilePath

_MOST_FAULTS = 50


def import_mission(
    orders: FilePath,
    teams: FilePath,
    *,
    matrix: FilePath | None = None,
    mission_id: str = "",
    speed: float | None = None,
    spread: Sequence[float] = (),
    date: dt.date | None = None,
    zone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ignore_columns: Iterable[str] = (),
) -> Mission:
    """A mission for one day, in minutes since midnight, from CSV or xlsx files.

    Args:
        orders, teams, matrix: The sheets. One workbook may hold them all, under these names.
        mission_id: Names the mission on a server.
        speed: Kilometres an hour in a straight line, or units of x and y an hour. Required without a matrix.
        spread: An OFN that multiplies every travel time, such as (0.9, 1, 1.3).
        date, zone: The day and its IANA zone, UTC by default. With a date, plans carry clock times.
        encoding: The code page of a CSV file that is not Unicode, such as cp1250.
        decimal: The decimal mark, "." or ",", for values such as 1.234 where the sheet does not show it.
        ignore_columns: Headings to pass over. Any other unknown heading is an error.
    """
    if decimal not in (None, ".", ","):
        raise invalid("decimal", f"should be '.' or ',', not {decimal!r}")
    if speed is None and matrix is None:
        raise invalid("speed", "travel times need a speed in km/h (--speed), or a matrix (--matrix)")
    if speed is not None and not 0 < speed < math.inf:
        raise invalid("speed", f"should be above 0, not {speed:g}")
    mission = Mission(id=mission_id, anchor=_anchor(date, zone))
    reading, places = Reading(date, encoding, decimal, frozenset(map(squeezed, ignore_columns))), Places()
    team_table = Table(teams, ("teams", "crews", "technicians", "vehicles"), TEAMS, reading)
    order_table = Table(orders, ("orders", "jobs", "work orders", "tasks"), ORDERS, reading)
    mission.teams.extend(read_teams(team_table, places))
    if not mission.teams and not reading.faults:
        raise invalid(team_table.grid.name, "has headings but no teams")
    mission.orders.extend(read_orders(order_table, places, mission.teams, team_table.dimensions("capacity")))
    mission.network.CopyFrom(_network(places, matrix, reading))
    mission.network.speed = (speed or 0) / 60
    if spread:
        mission.network.spread.CopyFrom(Ofn(points=spread))
    if len(reading.faults) > _MOST_FAULTS:
        reading.faults[_MOST_FAULTS:] = [Fault("", f"and {len(reading.faults) - _MOST_FAULTS} more")]
    if reading.faults:
        raise InvalidInput(reading.faults)
    return mission


def _network(places: Places, matrix: FilePath | None, reading: Reading) -> Network:
    if matrix is None:
        places.need_coordinates()
        return Network(locations=places.locations.values())
    travel = read_matrix(matrix, reading)
    places.need_listing(travel.rows)
    # Places that no order uses yet are kept, for the orders that arrive during the day.
    locations = [places.locations.get(name, Location(id=name)) for name in travel.rows]
    network = Network(locations=locations, edges=travel.closed)
    network.matrix.samples.add().times.extend(time for row in travel.rows.values() for time in row)
    return network


def _anchor(date: dt.date | None, zone: str | None) -> Anchor | None:
    if date is None:
        if zone:
            raise invalid("zone", "needs a date (--date)")
        return None
    try:
        midnight = dt.datetime.combine(date, dt.time(), ZoneInfo(zone or "UTC"))
    except (KeyError, ValueError, OSError):
        raise invalid(
            "zone", f"there is no zone {zone!r}; give an IANA name, such as Europe/Warsaw"
        ) from None
    anchor = Anchor(unit=TIME_UNIT_MINUTE, zone=zone or "")
    anchor.start.FromDatetime(midnight)
    return anchor
