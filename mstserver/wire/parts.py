"""A live mission as named parts, so that a revision stores only what it changes.

Format 1. `mission` and `network` are the messages as they were created, and never change. `state` has the
format and the latest moment. Each stored plan has a prefix, `c3/` for cycle 3 or `b3/` for the base plan from
cycle 3 on, and under it, as JSON in ticks:

    head              teams that are out, the travel factor, the engine, warnings
    route/N, team/N   by the team's position; `team` only for teams added later
    edit/N            the network's edits, in order
    links             all links, if they differ from the mission's
    order/H           an order that differs from the mission's, or its removal; H is a hash of its id
    unserved/H        an unserved order, or the end of that

Records are stored by field name or position, so a new field must come last and have a default.
"""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mst.v1 import mission_pb2
from mstserver.domain.errors import CannotPlan
from mstserver.domain.mission import Break, Link, Mission, Order, Team, TeamRelation, Window
from mstserver.domain.network import Edge, Edit, Location
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.domain.record import Reports, VisitStatus
from mstserver.domain.route import PlannedBreak, Route, Stop, StopKind
from mstserver.domain.sampling import Duration
from mstserver.domain.state import PlanKey, State
from mstserver.wire.mission import read_mission

FORMAT = 1


def mission_parts(message: mission_pb2.Mission) -> dict[str, bytes]:
    rest = mission_pb2.Mission()
    rest.CopyFrom(message)
    rest.ClearField("network")
    return {"mission": rest.SerializeToString(), "network": message.network.SerializeToString()}


def stored_mission(parts: Mapping[str, bytes]) -> mission_pb2.Mission:
    message = mission_pb2.Mission.FromString(parts["mission"])
    message.network.ParseFromString(parts["network"])
    return message


def changed_parts(old: State | None, new: State) -> dict[str, bytes]:
    parts = {"state": _json({"format": FORMAT, "now": new.now, "clocked": new.clocked})}
    for plan_key, day in new.days.items():
        before = old.days.get(plan_key) if old else None
        if day is not before:
            prefix = f"{'b' if plan_key.base else 'c'}{plan_key.cycle}/"
            records = _changed_records(before or _blank(new.mission, plan_key), day)
            parts.update((prefix + name, _json(record)) for name, record in records)
    return parts


def load_state(parts: Mapping[str, bytes]) -> State:
    _header(parts["state"])
    return advance_state(State(read_mission(stored_mission(parts)), {}), parts)


def advance_state(state: State, parts: Mapping[str, bytes | None]) -> State:
    records: dict[PlanKey, dict[str, dict[str, Any]]] = {}
    for key, value in parts.items():
        if "/" in key and value is not None:
            prefix, kind, name = (*key.split("/"), "")[:3]
            plan_key = PlanKey(int(prefix[1:]), prefix[0] == "b")
            records.setdefault(plan_key, {}).setdefault(kind, {})[name] = json.loads(value)
    days = {
        plan_key: _patched(state.days.get(plan_key) or _blank(state.mission, plan_key), own)
        for plan_key, own in records.items()
    }
    stored = parts.get("state")
    header: dict[str, Any] = _header(stored) if stored else {"now": state.now, "clocked": state.clocked}
    return State(state.mission, {**state.days, **days}, header["now"], header["clocked"])


def _header(value: bytes) -> dict[str, Any]:
    header = json.loads(value)
    if header["format"] > FORMAT:
        raise CannotPlan(
            f"the mission is stored in format {header['format']}, and this version reads {FORMAT}"
        )
    return header


def _blank(mission: Mission, plan_key: PlanKey) -> Day:
    return Day.unplanned(mission, None if plan_key.base and mission.period else plan_key.cycle)


def _json(record: Any) -> bytes:
    return json.dumps(record, separators=(",", ":"), default=_fields).encode()


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}


def _changed_records(old: Day, new: Day) -> Iterator[tuple[str, Any]]:
    head = {"out": sorted(new.out), "engine": new.engine, "optimal": new.optimal, "warnings": new.warnings}
    yield "head", {**head, "factor": new.network.factor}
    for number, (key, team) in enumerate(new.teams.items()):
        if key not in old.teams:
            yield f"team/{number}", team
        if new.route(key) is not old.route(key):
            yield f"route/{number}", new.route(key).stops
    for number in range(len(old.network.edits), len(new.network.edits)):
        yield f"edit/{number}", new.network.edits[number]
    if new.links != old.links:
        yield "links", new.links
    yield from _changed_entries("order", old.orders, new.orders)
    yield from _changed_entries("unserved", old.unserved, new.unserved)


def _changed_entries(kind: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    changed = [key for key, value in new.items() if old.get(key) is not value]
    for key in (*changed, *(old.keys() - new.keys())):
        yield f"{kind}/{hashlib.blake2b(key.encode(), digest_size=16).hexdigest()}", (key, new.get(key))


def _patched(day: Day, records: Mapping[str, Mapping[str, Any]]) -> Day:
    def numbered(kind: str) -> list[tuple[int, Any]]:
        return sorted((int(name), record) for name, record in records.get(kind, {}).items())

    def entries(kind: str, old: Mapping[str, Any], read: Callable[[Any], Any]) -> Mapping[str, Any]:
        changed = {key: record and read(record) for key, record in records.get(kind, {}).values()}
        return {key: value for key, value in {**old, **changed}.items() if value} if changed else old

    teams = {**day.teams, **{record["id"]: _team(record) for _, record in numbered("team")}}
    ids = list(teams)
    changed = {ids[number]: Route(tuple(map(_stop, stops))) for number, stops in numbered("route")}
    network, head = day.network, records["head"][""]
    for number, record in numbered("edit"):
        if number == len(network.edits):
            network = network.edited(_edit(record))
    return Day(
        mission=day.mission,
        network=network if network.factor == head["factor"] else network.with_factor(head["factor"]),
        teams=teams,
        orders=entries("order", day.orders, _order),
        links=tuple(map(_link, records["links"][""])) if "links" in records else day.links,
        out=frozenset(head["out"]),
        routes={team: changed.get(team) or day.route(team) for team in teams},
        unserved=entries("unserved", day.unserved, _unserved),
        engine=Engine(head["engine"]),
        optimal=head["optimal"],
        warnings=tuple(head["warnings"]),
    )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _windows(pairs: Any) -> tuple[Window, ...]:
    return tuple(Window(*pair) for pair in pairs)


def _order(record: dict[str, Any]) -> Order:
    fields = {name: _tuples(value) for name, value in record.items()}
    return Order(**fields | {"service": Duration(*fields["service"]), "windows": _windows(fields["windows"])})


def _team(record: dict[str, Any]) -> Team:
    fields = {name: _tuples(value) for name, value in record.items()}
    breaks = tuple(Break(rest["duration"], _windows(rest["windows"])) for rest in record["breaks"])
    return Team(
        **fields
        | {"shift": Window(*record["shift"]), "breaks": breaks, "speed_factor": record["speed_factor"] or 1.0}
    )


def _link(record: list[Any]) -> Link:
    link = Link(*record)
    return link._replace(teams=TeamRelation(link.teams))


def _edit(record: dict[str, Any]) -> Edit:
    edges = tuple(Edge(a, b, time and Duration(*time)) for a, b, time in _tuples(record["edges"]))
    return Edit(record["location"] and Location(*_tuples(record["location"])), edges)


def _stop(record: list[Any]) -> Stop:
    fields: list[Any] = [tuple(value) if isinstance(value, list) else value for value in record]
    if not isinstance(fields[14], tuple):
        arrived, by, cancelled, ends = fields[14:]
        fields[14:] = (None, arrived, None, by, ends, by), 1, cancelled
    stop = Stop(*fields)
    stop = stop._replace(reports=Reports(*_tuples(list(stop.reports))), status=VisitStatus(stop.status))
    return stop._replace(
        kind=StopKind(stop.kind), breaks=tuple(PlannedBreak(*_tuples(rest)) for rest in stop.breaks)
    )


def _unserved(record: list[Any]) -> Unserved:
    (code, *reason), *rest = _tuples(record)
    return Unserved(Reason(ReasonCode(code), *reason), *rest)
