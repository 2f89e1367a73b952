"""A new mission from a sheet of orders and a sheet of teams."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from typing import Unpack

from mst.v1.mission_pb2 import TIME_UNIT_MINUTE, Anchor, Mission
from mst.v1.network_pb2 import Location, Network
from mstserver import roads
from mstserver.domain.errors import Fault, InvalidInput, invalid
from mstserver.domain.roster import LONGEST_HORIZON
from mstserver.formats.messages import to_message
from mstserver.formats.sheets.dates import Calendar
from mstserver.formats.sheets.mapping import MappingFile
from mstserver.formats.sheets.matrix import read_matrix
from mstserver.formats.sheets.places import Places
from mstserver.formats.sheets.reading import Reading
from mstserver.formats.sheets.steps import Import, Options, read_zone
from mstserver.formats.sheets.teams import read_teams
from mstserver.formats.sheets.times import DAY
from mstserver.formats.sheets.vocabulary import ORDER_SHEET, TEAM_SHEET
from mstserver.formats.text import FilePath

_A_WEEK = 7


def import_mission(
    orders: FilePath,
    teams: FilePath,
    *,
    matrix: FilePath | None = None,
    mission_id: str = "",
    speed: float | None = None,
    spread: Sequence[float] = (),
    zone: str | None = None,
    routers: roads.Blocking | None = None,
    **options: Unpack[Options],
) -> Mission:
    """A mission in minutes since midnight, from CSV or xlsx files: of one day, or of those that they name.

    Args:
        orders, teams, matrix: The sheets. One workbook may hold them all, under these names.
        mission_id: Names the mission on a server.
        speed: Kilometres an hour in a straight line, or units of x and y an hour. Required without a matrix.
        spread: An OFN that multiplies every travel time, such as (0.9, 1, 1.3).
        zone: The IANA zone of the dates, UTC by default.
        routers: Give the travel times between coordinates, in place of a speed or a matrix.
    """
    if speed is None and matrix is None and routers is None:
        raise invalid(
            "speed", "travel times need a speed in km/h (--speed), a matrix (--matrix) or a router (--router)"
        )
    if routers and (speed is not None or matrix is not None):
        raise invalid(
            "router", "gives the travel times, and cannot be given together with --speed or --matrix"
        )
    if speed is not None and not 0 < speed < math.inf:
        raise invalid("speed", f"should be above 0, not {speed:g}")
    importing, local = Import(options), read_zone(zone)
    team_table, order_table = importing.table(teams, TEAM_SHEET), importing.table(orders, ORDER_SHEET)
    with importing.collecting_faults():
        importing.teams = read_teams(team_table, importing.places)
        if not importing.teams and not importing.reading.faults:
            raise invalid(team_table.grid.name, "has headings but no teams")
        crews = [team for team, _ in importing.teams]
        importing.read_orders(order_table, crews, team_table.variants("capacity"), local)
        network = _network(importing.places, matrix, importing.reading)
    network.speed = (speed or 0) / 60
    if spread:
        network.spread.points.extend(spread)
    mission = _dated(importing.reading.calendar, zone)
    mission.MergeFrom(Mission(id=mission_id, teams=crews, network=network))
    importing.add_orders_to(mission)
    _apply_settings(mission, importing.reading.mapping)
    origin = importing.origin(mission)
    if routers:
        _choose_routers(mission, routers.names)
    origin.check(mission)
    if routers:
        with origin.restating():
            routers.fill(mission)
    importing.remark(mission, speed)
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


def _choose_routers(mission: Mission, names: Sequence[str]) -> None:
    """A team's profile is the name of a router."""
    if not mission.HasField("anchor"):
        raise invalid("date", "is required with a router, whose times are on the clock (--date)")
    known = {"", *(profile.id for profile in mission.network.profiles)}
    for name in dict.fromkeys(team.profile for team in mission.teams):
        if name not in known and name in names:
            mission.network.profiles.add(
                id=name, spread=mission.network.spread if mission.network.spread.points else None
            )
    roads.adopt(mission, names)
    if not mission.network.router and not all(team.profile for team in mission.teams):
        raise invalid("router", "needs one named car, for the teams that have no 'profile'")


def _dated(days: Calendar, zone: str | None) -> Mission:
    """An empty mission on the calendar."""
    if days.first is None:
        if zone:
            raise invalid("zone", "needs a date (--date)")
        return Mission()
    mission = Mission(anchor=Anchor(unit=TIME_UNIT_MINUTE, zone=zone or ""))
    mission.anchor.start.FromDatetime(dt.datetime.combine(days.first, dt.time(), read_zone(zone)))
    if days.last:
        mission.period = DAY
        mission.horizon = min(max((days.last - days.first).days + 1, _A_WEEK), LONGEST_HORIZON)
    return mission


def _apply_settings(mission: Mission, mapping: MappingFile) -> None:
    try:
        mission.MergeFrom(to_message(mapping.settings, Mission, "mission", mission))
    except InvalidInput as error:
        faults = (Fault(f"{mapping.name}, mission.{fault.field}", fault.message) for fault in error.faults)
        raise InvalidInput(faults) from None
