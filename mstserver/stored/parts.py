"""A state as named parts. Equal states have the same parts, however they were reached.

    terms       the mission, in the domain's terms
    s:…         the state's own fields, split as `fields` says
    c3, b3      the head of the plan of cycle 3, or of the base plan from cycle 3 on
    c3:…        the fields in which that day differs from the one that the mission gives

So what `Day.unplanned` makes of a stored mission is part of the format: it may depend on a new field, but
must stay the same for a mission without it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from weakref import WeakKeyDictionary

from mstserver.domain.mission import Mission
from mstserver.domain.plan import Day
from mstserver.domain.route import AT_BASE
from mstserver.domain.state import PlanKey, State
from mstserver.stored import codec
from mstserver.stored.fields import Changes, Fields, grouped
from mstserver.stored.v2 import mission_pb2, parts_pb2, plan_pb2, state_pb2

TERMS = "terms"
_STATE = "s"
_DAY = re.compile(r"([bc])(\d+)")

_blanks: WeakKeyDictionary[Day, tuple[PlanKey, Day]] = WeakKeyDictionary()
"""A blank day takes as long to make as a route to encode, so each revision hands its own on to the next."""


def changed_parts(old: State | None, new: State) -> dict[str, bytes | None]:
    """What to write, and with None what to delete, so that the parts of one state become another's."""
    if old is None:
        if new.mission.network.edits or new.mission.network.factor != 1:
            raise codec.SchemaMismatch("a mission's own network is stored without edits and factor")
        terms = mission_pb2.Mission(**_mission_codec().write(new.mission))
        return {TERMS: codec.encode(terms), **changed_parts(State(new.mission, {}), new)}
    if old.mission is not new.mission:
        # Every day is stored as its differences from the mission, so any part may change with it.
        before, after = changed_parts(None, old), changed_parts(None, new)
        return {name: after.get(name) for name in before | after if before.get(name) != after.get(name)}
    parts = dict(_state_fields().changes(_STATE, old, new, State(new.mission, {})))
    for key in {**old.days, **new.days}:
        if old.days.get(key) is not new.days.get(key):
            parts.update(_changed_day(new.mission, key, old.days.get(key), new.days.get(key)))
    return parts


def load_state(parts: Changes) -> State:
    present = {name: data for name, data in parts.items() if data is not None}
    mission = _mission_codec().read(codec.decode(mission_pb2.Mission, present.pop(TERMS)))
    return advance_state(State(mission, {}), present)


def advance_state(state: State, changes: Changes) -> State:
    """The state after some changed parts. What they leave alone stays the same object."""
    if TERMS in changes:
        return load_state({**changed_parts(None, state), **changes})
    groups, days = grouped(changes), dict(state.days)
    state = _state_fields().applied(state, groups.pop(_STATE, {}), State(state.mission, {}))
    for name in sorted(groups, key=_plan_key):
        key, own = _plan_key(name), groups[name]
        # A copy that was away may be told of the end of a day that it never had.
        if own.get("", b"") is None:
            days.pop(key, None)
        else:
            blank = _blank(state.mission, key, days.get(key))
            days[key] = _advanced_day(days.get(key), own, blank)
            _blanks[days[key]] = key, blank
    return replace(state, days=days)


@cache
def _mission_codec() -> codec.Codec:
    return codec.record_codec(Mission, mission_pb2.Mission.DESCRIPTOR)


@cache
def _state_fields() -> Fields:
    return Fields(State, state_pb2.State.DESCRIPTOR, apart=("mission", "days"))


@cache
def _day_fields() -> Fields:
    return Fields(Day, plan_pb2.Day.DESCRIPTOR, apart=("mission",))


def _plan_key(name: str) -> PlanKey:
    if not (match := _DAY.fullmatch(name)):
        raise codec.from_newer_version(f"this version knows no part {name!r}")
    return PlanKey(int(match[2]), base=match[1] == "b")


def _blank(mission: Mission, key: PlanKey, earlier: Day | None) -> Day:
    """The day as the mission gives it. `earlier` is one that may have been stored under the same key."""
    known_key, known = _blanks.get(earlier, (None, None)) if earlier else (None, None)
    if known and known_key == key and known.mission is mission:
        return known
    return _with_every_route(Day.unplanned(mission, None if key.base and mission.period else key.cycle))


def _with_every_route(day: Day) -> Day:
    """Teams that stay at base then need no part, whether or not the day has an empty route for them."""
    if day.teams.keys() <= day.routes.keys():
        return day
    return replace(day, routes={**dict.fromkeys(day.teams, AT_BASE), **day.routes})


def _head(day: Day | None, blank: Day) -> bytes | None:
    if day is None:
        return None
    teams = list(day.teams)
    unplanned = [team for team in teams if team not in day.routes]
    return codec.encode(
        parts_pb2.DayHead(teams=() if teams == list(blank.teams) else teams, unplanned=unplanned)
    )


def _changed_day(
    mission: Mission, key: PlanKey, old: Day | None, new: Day | None
) -> Iterator[tuple[str, bytes | None]]:
    name, blank = f"{'b' if key.base else 'c'}{key.cycle}", _blank(mission, key, old)
    if new:
        _blanks[new] = key, blank
    if (head := _head(new, blank)) != _head(old, blank):
        yield name, head
    before, after = (_with_every_route(day or blank) for day in (old, new))
    yield from _day_fields().changes(name, before, after, blank)


def _advanced_day(day: Day | None, changes: Mapping[str, bytes | None], blank: Day) -> Day:
    fields = dict(changes)
    head = codec.decode(parts_pb2.DayHead, fields.pop("", _head(day, blank)) or b"")
    day = _day_fields().applied(_with_every_route(day or blank), fields, blank)
    order, unplanned = list(head.teams or blank.teams), set(head.unplanned)
    teams = day.teams
    if list(teams) != order:
        teams = {team: teams[team] for team in order if team in teams}
    routes = {team: day.routes[team] for team in (*teams, *day.routes) if team not in unplanned}
    return replace(day, teams=teams, routes=routes)
