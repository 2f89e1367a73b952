"""Array problems for engine tests, written as a few small dicts."""

import numpy as np

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import (
    ANY_TEAM,
    BreakRules,
    Breaks,
    Crews,
    Durations,
    FairShare,
    Limits,
    Links,
    OnBoard,
    OnlyIf,
    Orders,
    Overtime,
    Prices,
    Problem,
    Profile,
    Profiles,
    Rates,
    Refills,
    Releases,
    Roads,
    RushHours,
    SameTeamAsPast,
    Shipments,
    Teams,
    Windows,
    Workload,
)

ALWAYS = ((0, FOREVER),)
OPEN = -1
"""As a team's `start` or `end`: the location that is no distance from anywhere."""

ORDER = {
    "location": None,  # order i is at location i + 1
    "service": 0,
    "windows": ALWAYS,  # (earliest start, latest start) pairs
    "due": FOREVER,
    "late_price": 0.0,
    "required": False,
    "prize": 1,
    "separate": False,
    "delivery": (),
    "pickup": (),
    "previous_start": FOREVER,
    "needs": "",  # one letter for each qualification
    "min_teams": 1,
    "allowed": None,  # team indices; None allows all
    "pinned": (),
    "previous_crew": (),
    # A problem has one of its optional records only if some order or team gives a key that belongs to it.
    "service_by_team": None,  # one for each team; `service` must be no larger
    "setup": 0,  # a number, or one for each team
    "latest_finish": None,  # one for each window
    "due_finish": FOREVER,
    "release": 0,
    "first_trip": None,  # team indices; None allows all
    "value": 0.0,
    "visit_cost": 0.0,  # a number, or one for each team
}
TEAM = {
    "has": "",
    "start": 0,
    "end": 0,
    "ready": 0,
    "latest_return": FOREVER,
    "max_duration": FOREVER,
    "max_visits": FOREVER,
    "speed_factor": 1.0,
    "fixed_cost": 0.0,
    "idle_cost": 0.0,
    "may_idle": True,
    "first": -1,
    "capacity": (),
    "delivery_room": None,  # the capacity
    "breaks": (),  # (duration, windows) pairs
    "break_rules": None,  # for each break, a dict that overrides `BREAK_RULE`
    "overtime": (),  # (after, price) pairs
    "driving_rate": 1.0,
    "distance_rate": 0.0,
    "service_rate": 0.0,
    "working_rate": 0.0,
    "began": FOREVER,
    "max_distance": FOREVER,
    "max_driving": FOREVER,
    "profile": 0,
    "set_up_at": -1,
    "refills": (),  # (location, duration, windows) triples
    "max_refills": FOREVER,
    "loaded": False,
    "stock": (),
    "collected": (),
}
BREAK_RULE = {"skip_if_back_by": -1, "skip_if_within": FOREVER, "max_load": ()}
PROFILE = {
    "duration": None,  # the problem's
    "cost": None,  # the profile's duration if it has its own, else the problem's cost
    "distance": None,
    "toll": None,
    "rush_hours": None,  # (start, speed) pairs
}
SHIPMENT = {"pickup": 0, "delivery": 1, "load": (), "carrier": -1}
FAIR_SHARE = {
    "measure": Workload.VISITS,
    "counted": None,  # team indices; None counts all
    "done": 0,  # a number, or one for each team
    "if_idle": None,  # `done`
    "limit": FOREVER,
    "price": 0.0,
}
LINK = {
    "first": 0,
    "second": 1,
    "min_lag": -FOREVER,
    "max_lag": FOREVER,
    "teams": ANY_TEAM,
    "both_or_neither": False,
}


def make_problem(
    orders,
    teams=({},),
    *,
    duration=10,
    cost=None,
    links=(),
    same_team_as_past=(),
    prices=(0, 0, 0),
    max_moves=FOREVER,
    profiles=(),
    shipments=(),
    only_if=(),
    fair_shares=(),
):
    """Orders, teams, links, profiles, shipments and fair shares are dicts that override the defaults above.

    `duration` and `cost` are square matrices without the open location, or one number for every leg.
    `same_team_as_past` holds (order, teams) pairs, `only_if` holds (order, needs) pairs, and `prices` is
    (worst_lateness, move, shift).
    """
    rows = _Rows(orders, teams, _filled(SHIPMENT, shipments))
    orders, teams, links = rows.orders, rows.teams, _filled(LINK, links)
    places = [o["location"] for o in orders] + [t[key] for t in teams for key in ("start", "end")]
    places += [refill[0] for team in teams for refill in team["refills"]]
    size = max(places, default=0) + 1 if np.isscalar(duration) else len(duration)
    used = tuple(_profile(row, duration, cost, size) for row in _filled(PROFILE, profiles or [{}]))
    covers = [[sum(1 << b for b, q in enumerate(o["needs"]) if q in t["has"]) for t in teams] for o in orders]
    breaks = [entry for team in teams for entry in team["breaks"]]
    return Problem(
        order_ids=tuple(f"o{i}" for i in range(len(orders))),
        team_ids=tuple(f"t{k}" for k in range(len(teams))),
        roads=used[0].roads,
        orders=Orders(
            **_columns(orders, np.int64, "location", "service", "due", "prize", "previous_start"),
            **_columns(orders, np.float64, "late_price"),
            **_columns(orders, bool, "required", "separate"),
            delivery=rows.loads(orders, "delivery", 0),
            pickup=rows.loads(orders, "pickup", 0),
        ),
        windows=_windows([order["windows"] for order in orders]),
        crews=Crews(
            needs=np.array([(1 << len(order["needs"])) - 1 for order in orders], np.int64),
            covers=np.array(covers, np.int32).reshape(len(orders), len(teams)),
            **_columns(orders, np.int64, "min_teams"),
            **{key: rows.members([o[key] for o in orders]) for key in ("allowed", "pinned", "previous_crew")},
        ),
        teams=Teams(
            **{key: ends % (size + 1) for key, ends in _columns(teams, np.int64, "start", "end").items()},
            **_columns(teams, np.int64, "ready", "latest_return", "max_duration", "max_visits", "first"),
            **_columns(teams, np.float64, "speed_factor", "fixed_cost", "idle_cost"),
            **_columns(teams, bool, "may_idle"),
            capacity=rows.loads(teams, "capacity", FOREVER),
            delivery_room=rows.loads(teams, "delivery_room", FOREVER),
        ),
        breaks=Breaks(_offsets(t["breaks"] for t in teams), np.array([b[0] for b in breaks], np.int64)),
        break_windows=_windows([b[1] for b in breaks]),
        links=Links(
            **_columns(links, np.int64, "first", "second", "min_lag", "max_lag", "teams"),
            **_columns(links, bool, "both_or_neither"),
        ),
        same_team_as_past=SameTeamAsPast(
            np.array([c[0] for c in same_team_as_past], np.int64),
            rows.members([c[1] for c in same_team_as_past]),
        ),
        prices=Prices(*map(float, prices)),
        max_moves=max_moves,
        profiles=Profiles(used, _column(teams, "profile")) if profiles else None,
        only_if=OnlyIf(*np.array(only_if, np.int64).T.copy()) if only_if else None,
        fair_shares=tuple(map(rows.fair_share, _filled(FAIR_SHARE, fair_shares))),
        **dict(rows.optional_records()),
    )


class _Rows:
    """Orders, teams and shipments with their defaults filled in, and the tables made from them."""

    def __init__(self, orders, teams, shipments):
        self.given = {key for row in (*orders, *teams) for key in row}
        self.orders, self.teams, self.shipments = _filled(ORDER, orders), _filled(TEAM, teams), shipments
        for i, order in enumerate(self.orders):
            if order["location"] is None:
                order["location"] = i + 1
        for team in self.teams:
            if team["delivery_room"] is None:
                team["delivery_room"] = team["capacity"]
        sizes = [len(order[key]) for order in self.orders for key in ("delivery", "pickup")]
        sizes += [len(team["capacity"]) for team in self.teams] + [len(row["load"]) for row in shipments]
        self.dimensions = max(sizes, default=0)

    def loads(self, rows, key, missing):
        return _padded([row[key] for row in rows], self.dimensions, missing)

    def members(self, rows):
        flags = [[row is None or k in row for k in range(len(self.teams))] for row in rows]
        return np.array(flags, bool).reshape(len(rows), len(self.teams))

    def by_team(self, cells, dtype=np.int64):
        """Each cell is a number, or one for each team."""
        rows = [np.broadcast_to(cell, len(self.teams)) for cell in cells]
        return np.array(rows, dtype).reshape(len(rows), len(self.teams))

    def fair_share(self, row):
        done, if_idle = self.by_team([row["done"], row["done"] if row["if_idle"] is None else row["if_idle"]])
        counted = self.members([row["counted"]])[0]
        return FairShare(row["measure"], counted, done, if_idle, row["limit"], float(row["price"]))

    def optional_records(self):
        orders, teams, given = self.orders, self.teams, self.given
        if "overtime" in given:
            tiers = max(len(team["overtime"]) for team in teams)
            after, price = ([[tier[side] for tier in t["overtime"]] for t in teams] for side in (0, 1))
            yield "overtime", Overtime(_padded(after, tiers, FOREVER), _padded(price, tiers, 0, np.float64))
        rates = ("driving_rate", "distance_rate", "service_rate", "working_rate")
        if given & set(rates):
            yield "rates", Rates(*_columns(teams, np.float64, *rates).values(), _column(teams, "began"))
        if given & {"max_distance", "max_driving"}:
            yield "limits", Limits(_column(teams, "max_distance"), _column(teams, "max_driving"))
        if given & {"service_by_team", "setup", "latest_finish", "due_finish"}:
            yield "durations", self._durations()
        if "refills" in given:
            places = [place for team in teams for place in team["refills"]]
            offsets, windows = _offsets(t["refills"] for t in teams), _windows([p[2] for p in places])
            yield (
                "refills",
                Refills(
                    offsets, _column(places, 0), _column(places, 1), windows, _column(teams, "max_refills")
                ),
            )
        if given & {"release", "first_trip"}:
            first_trip = self.members([order["first_trip"] for order in orders])
            yield "releases", Releases(_column(orders, "release"), _column(teams, "loaded", bool), first_trip)
        if given & {"stock", "collected"}:
            yield "on_board", OnBoard(self.loads(teams, "stock", 0), self.loads(teams, "collected", 0))
        if self.shipments:
            ends = _columns(self.shipments, np.int64, "pickup", "delivery", "carrier")
            yield "shipments", Shipments(**ends, load=self.loads(self.shipments, "load", 0))
        if "break_rules" in given:
            rules = _filled(
                BREAK_RULE, [r for t in teams for r in t["break_rules"] or [{}] * len(t["breaks"])]
            )
            skips = _columns(rules, np.int64, "skip_if_back_by", "skip_if_within")
            yield "break_rules", BreakRules(**skips, max_load=self.loads(rules, "max_load", FOREVER))
        if "value" in given:
            yield "value", _column(orders, "value", np.float64)
        if "visit_cost" in given:
            yield "visit_cost", self.by_team([order["visit_cost"] for order in orders], np.float64)

    def _durations(self):
        orders = self.orders
        ends = [end for o in orders for end in o["latest_finish"] or [FOREVER] * len(o["windows"])]
        return Durations(
            service=self.by_team([order["service_by_team"] or order["service"] for order in orders]),
            setup=self.by_team([order["setup"] for order in orders]),
            set_up_at=_column(self.teams, "set_up_at"),
            latest_finish=np.array(ends, np.int64),
            due_finish=_column(orders, "due_finish"),
        )


def _profile(row, duration, cost, size):
    own = row["duration"] is not None
    durations = _matrix(row["duration"] if own else duration, size)
    cost = row["cost"] if own or row["cost"] is not None else cost
    return Profile(
        Roads(durations, durations if cost is None else _matrix(cost, size)),
        None if row["distance"] is None else _matrix(row["distance"], size),
        None if row["toll"] is None else _matrix(row["toll"], size, np.float64),
        row["rush_hours"] and RushHours(_column(row["rush_hours"], 0), _column(row["rush_hours"], 1)),
    )


def _padded(rows, width, missing, dtype=np.int64):
    return np.array([[*row, *[missing] * (width - len(row))] for row in rows], dtype).reshape(
        len(rows), width
    )


def _column(rows, key, dtype=np.int64):
    return np.array([row[key] for row in rows], dtype)


def _filled(defaults, rows):
    assert all(row.keys() <= defaults.keys() for row in rows), "unknown field"
    return [defaults | row for row in rows]


def _columns(rows, dtype, *keys):
    return {key: _column(rows, key, dtype) for key in keys}


def _offsets(groups):
    return np.cumsum([0, *map(len, groups)], dtype=np.int64)


def _windows(owners):
    bounds = ([span[side] for spans in owners for span in spans] for side in (0, 1))
    return Windows(_offsets(owners), *(np.array(side, np.int64) for side in bounds))


def _matrix(legs, size, dtype=np.int32):
    square = np.full((size, size), legs) if np.isscalar(legs) else np.array(legs)
    np.fill_diagonal(square, 0)
    return np.pad(square, (0, 1)).astype(dtype)
