"""The step from format 1 to format 2.

It reads only the public messages and writes only those of the stored schema. Its rounding is a copy of
that of the release that wrote format 1. The stored plans were made with it, so it must never change.

In format 1, `mission` and `network` are the messages as they were created, and `state` has the latest moment.
Each plan has a prefix, `c3/` for cycle 3 or `b3/` for the base plan from cycle 3 on, and under it, as JSON:

    head              teams that are out, the travel factor, the engine, warnings
    route/N, team/N   by the team's position; `team` only for teams added later
    edit/N            the network's edits, in order
    links             all links, if they differ from the mission's
    order/H           an id with an order that differs from the mission's, or with null for its removal
    unserved/H        an id with why it is unserved, or with null once it no longer is
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from google.protobuf.message import Message

from mst.v1 import mission_pb2
from mstserver.stored.codec import encode
from mstserver.stored.fields import entry_name
from mstserver.stored.format1_mission import stored_mission
from mstserver.stored.given import given_part
from mstserver.stored.v2 import mission_pb2 as stored_pb2
from mstserver.stored.v2 import network_pb2, parts_pb2, plan_pb2, record_pb2, route_pb2, state_pb2

Records = Mapping[str, Mapping[str, Any]]
"""The JSON of one plan, by kind and then by name."""


def upgraded(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    message = mission_pb2.Mission.FromString(parts["mission"])
    message.network.ParseFromString(parts["network"])
    mission, header = stored_mission(message), json.loads(parts["state"])
    terms = encode(mission)
    result = {"state": b'{"format": 2}', "terms": terms, "given": given_part(message, terms)}
    result.update(_split("s", state_pb2.State(now=header["now"], clocked=header["clocked"])))
    plans: dict[str, Any] = defaultdict(lambda: defaultdict(dict))
    for name, data in parts.items():
        if "/" in name:
            plan, kind, own = (*name.split("/"), "")[:3]
            plans[plan][kind][own] = json.loads(data)
    for plan, records in plans.items():
        # A base plan stands for cycles that nobody has reported on.
        now = 0 if plan[0] == "b" else header["now"] - (int(plan[1:]) - 1) * mission.period
        result.update(_day_parts(plan, records, [team.id for team in mission.teams], now))
    return result


def _split(prefix: str, message: Message) -> Iterator[tuple[str, bytes]]:
    """A part for each field that is set, and for each entry of a map."""
    for field, value in message.ListFields():
        name = f"{prefix}:{field.number}"
        if isinstance(value, network_pb2.EditedNetwork):
            yield from _split(name, value)
        elif isinstance(value, Mapping):
            for key in value:
                yield f"{name}:{entry_name(key)}", encode(type(message)(**{field.name: {key: value[key]}}))
        else:
            yield name, encode(type(message)(**{field.name: value}))


def _day_parts(plan: str, records: Records, first_teams: list[str], now: int) -> Iterator[tuple[str, bytes]]:
    head = records["head"][""]
    added = [records["team"][number] for number in sorted(records["team"], key=int)]
    teams = [*first_teams, *(team["id"] for team in added)]
    routes = {
        teams[int(number)]: [_stop(stop, now) for stop in stops] for number, stops in records["route"].items()
    }
    day = plan_pb2.Day(
        network=network_pb2.EditedNetwork(
            edits={int(number): _edit(edit) for number, edit in records["edit"].items()},
            factor=head["factor"],
        ),
        teams={team["id"]: _team(team) for team in added},
        orders={key: _order(order) for key, order in records["order"].values() if order},
        links=[stored_pb2.Link(**_named(_LINK, link)) for link in records["links"].get("", ())],
        out=head["out"],
        routes={team: route_pb2.Route(stops=routes.get(team)) for team in teams},
        unserved={key: _unserved(*entry) for key, entry in records["unserved"].values() if entry},
        engine=head["engine"],
        optimal=head["optimal"],
        warnings=head["warnings"],
    )
    yield plan, encode(parts_pb2.DayHead(teams=teams))
    yield from _split(plan, day)
    if records["links"] and not day.links:
        yield f"{plan}:{day.LINKS_FIELD_NUMBER}", b""
    for key, order in records["order"].values():
        if not order:
            yield f"{plan}:{day.ORDERS_FIELD_NUMBER}:{entry_name(key)}", b""


# Format 1 stored these records as lists.
_LINK = "first second min_lag max_lag teams both_or_neither"
_REASON = "code message proven orders teams qualifications minimal"
_BREAK = "number hold duration start"
_STOP = (
    "kind order location travel cost service leave hold breaks departure arrival start finish slack "
    "arrived started_by cancelled ends"
)


def _named(names: str, values: Sequence[Any]) -> dict[str, Any]:
    return dict(zip(names.split(), values, strict=True))


def _duration(record: Sequence[Any] | None) -> Any:
    return record and _named("points ticks", record)


def _windows(records: Sequence[Any]) -> list[dict[str, Any]]:
    return [_named("open close", record) for record in records]


def _team(record: dict[str, Any]) -> stored_pb2.Team:
    converted = {
        "shift": _named("open close", record["shift"]),
        "breaks": [{**rest, "windows": _windows(rest["windows"])} for rest in record["breaks"]],
        "speed_factor": record["speed_factor"] or 1.0,
    }
    return stored_pb2.Team(**record | converted)


def _order(record: dict[str, Any]) -> stored_pb2.Order:
    converted = {"service": _duration(record["service"]), "windows": _windows(record["windows"])}
    return stored_pb2.Order(**record | converted)


def _edit(record: dict[str, Any]) -> network_pb2.Edit:
    location = record["location"]
    return network_pb2.Edit(
        location=location and network_pb2.Location(**_named("id point geographic", location)),
        edges=[
            network_pb2.Edge(origin=origin, destination=destination, time=_duration(time))
            for origin, destination, time in record["edges"]
        ],
    )


def _stop(record: Sequence[Any], now: int) -> route_pb2.Stop:
    fields = _named(_STOP, record)
    fields["breaks"] = [_named(_BREAK, rest) for rest in fields["breaks"]]
    # Format 1 kept one moment: that of the latest report that work was under way or over.
    moment = fields.pop("started_by")
    reports = record_pb2.Reports(
        arrived=fields.pop("arrived"), working_by=moment, ends=fields.pop("ends"), ends_as_of=moment
    )
    stop = route_pb2.Stop(**fields, reports=reports)
    if stop.kind == route_pb2.STOP_KIND_VISIT:
        stop.status = _status(stop, now)
    return stop


def _status(visit: route_pb2.Stop, now: int) -> record_pb2.VisitStatus.ValueType:
    """Format 1 had no status. It follows from the reports, or else from the clock."""
    fastest, slowest, reports = 0, -2, visit.reports
    if visit.finish[slowest] < now or (reports.ends and reports.ends[slowest] == reports.ends_as_of):
        return record_pb2.VISIT_STATUS_DONE
    if visit.start[fastest] < now or reports.ends or reports.HasField("arrived"):
        return record_pb2.VISIT_STATUS_IN_PROGRESS
    return (
        record_pb2.VISIT_STATUS_EN_ROUTE
        if visit.departure[fastest] < now
        else record_pb2.VISIT_STATUS_PLANNED
    )


def _unserved(reason: Sequence[Any], wait_until: int | None, dropped: bool) -> plan_pb2.Unserved:
    return plan_pb2.Unserved(
        reason=plan_pb2.Reason(**_named(_REASON, reason)), wait_until=wait_until, dropped=dropped
    )
