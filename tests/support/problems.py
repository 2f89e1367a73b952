"""Array problems for engine tests: written out by hand, or tiny and random with each rule switchable."""

import random

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.problem.arrays import (
    ANY_TEAM,
    DIFFERENT_TEAM,
    SAME_TEAM,
    Breaks,
    Crews,
    Links,
    Orders,
    Prices,
    Problem,
    Roads,
    SameTeamAsPast,
    Teams,
    Windows,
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
    orders, teams=({},), *, duration=10, cost=None, links=(), same_team_as_past=(), prices=(0, 0, 0)
):
    """Orders, teams and links are dicts that override `ORDER`, `TEAM` and `LINK`.

    `duration` and `cost` are square matrices without the open location, or one number for every leg.
    `same_team_as_past` holds (order, teams) pairs, and `prices` is (worst_lateness, move, shift).
    """
    orders, teams, links = _filled(ORDER, orders), _filled(TEAM, teams), _filled(LINK, links)
    for i, order in enumerate(orders):
        if order["location"] is None:
            order["location"] = i + 1
    for team in teams:
        if team["delivery_room"] is None:
            team["delivery_room"] = team["capacity"]
    places = [o["location"] for o in orders] + [t[key] for t in teams for key in ("start", "end")]
    durations = _matrix(duration, max(places, default=0) + 1)
    size = len(durations)
    dimensions = max(
        [len(o[key]) for o in orders for key in ("delivery", "pickup")] + [len(t["capacity"]) for t in teams],
        default=0,
    )

    def loads(rows, key, missing):
        padded = [[*row[key], *[missing] * (dimensions - len(row[key]))] for row in rows]
        return np.array(padded, np.int64).reshape(len(rows), dimensions)

    def members(rows):
        flags = [[row is None or k in row for k in range(len(teams))] for row in rows]
        return np.array(flags, bool).reshape(len(rows), len(teams))

    covers = [[sum(1 << b for b, q in enumerate(o["needs"]) if q in t["has"]) for t in teams] for o in orders]
    breaks = [entry for team in teams for entry in team["breaks"]]
    return Problem(
        order_ids=tuple(f"o{i}" for i in range(len(orders))),
        team_ids=tuple(f"t{k}" for k in range(len(teams))),
        roads=Roads(durations, durations if cost is None else _matrix(cost, size - 1)),
        orders=Orders(
            **_columns(orders, np.int64, "location", "service", "due", "prize", "previous_start"),
            **_columns(orders, np.float64, "late_price"),
            **_columns(orders, bool, "required", "separate"),
            delivery=loads(orders, "delivery", 0),
            pickup=loads(orders, "pickup", 0),
        ),
        windows=_windows([order["windows"] for order in orders]),
        crews=Crews(
            needs=np.array([(1 << len(order["needs"])) - 1 for order in orders], np.int64),
            covers=np.array(covers, np.int32).reshape(len(orders), len(teams)),
            **_columns(orders, np.int64, "min_teams"),
            **{key: members([o[key] for o in orders]) for key in ("allowed", "pinned", "previous_crew")},
        ),
        teams=Teams(
            **{key: ends % size for key, ends in _columns(teams, np.int64, "start", "end").items()},
            **_columns(teams, np.int64, "ready", "latest_return", "max_duration", "max_visits", "first"),
            **_columns(teams, np.float64, "speed_factor", "fixed_cost", "idle_cost"),
            **_columns(teams, bool, "may_idle"),
            capacity=loads(teams, "capacity", FOREVER),
            delivery_room=loads(teams, "delivery_room", FOREVER),
        ),
        breaks=Breaks(_offsets(t["breaks"] for t in teams), np.array([b[0] for b in breaks], np.int64)),
        break_windows=_windows([b[1] for b in breaks]),
        links=Links(
            **_columns(links, np.int64, "first", "second", "min_lag", "max_lag", "teams"),
            **_columns(links, bool, "both_or_neither"),
        ),
        same_team_as_past=SameTeamAsPast(
            np.array([c[0] for c in same_team_as_past], np.int64), members([c[1] for c in same_team_as_past])
        ),
        prices=Prices(*map(float, prices)),
    )


def _filled(defaults, rows):
    assert all(row.keys() <= defaults.keys() for row in rows), "unknown field"
    return [defaults | row for row in rows]


def _columns(rows, dtype, *keys):
    return {key: np.array([row[key] for row in rows], dtype) for key in keys}


def _offsets(groups):
    return np.cumsum([0, *map(len, groups)], dtype=np.int64)


def _windows(owners):
    bounds = ([span[side] for spans in owners for span in spans] for side in (0, 1))
    return Windows(_offsets(owners), *(np.array(side, np.int64) for side in bounds))


def _matrix(legs, size):
    square = np.full((size, size), legs) if np.isscalar(legs) else np.array(legs)
    np.fill_diagonal(square, 0)
    return np.pad(square, (0, 1)).astype(np.int32)


RULES = (
    "windows",
    "many_windows",
    "lateness",
    "required",
    "prizes",
    "qualifications",
    "min_teams",
    "separate",
    "allowed",
    "pinned",
    "zero_legs",
    "missing_legs",
    "broken_triangle",
    "road_cost",
    "shared_locations",
    "depots",
    "shifts",
    "max_duration",
    "max_visits",
    "speed_factor",
    "fixed_cost",
    "capacity",
    "breaks",
    "lags",
    "team_links",
    "both_or_neither",
    "same_team_as_past",
    "replan",
)


def random_problem(seed, rules=None, *, orders=None, teams=None):
    """A problem with the named `RULES`, or a random few. By default it is small enough for brute force."""
    rng = random.Random(seed)
    if rules is None:
        rules = rng.sample(RULES, rng.randint(2, 12))
    assert set(rules) <= set(RULES), "unknown rule"
    on = set(rules)
    team_count = rng.choice((1, 2, 2, 2, 3, 3)) if teams is None else teams
    crowded = team_count > 2 and on & {"min_teams", "breaks", "separate"}
    order_count = rng.randint(3, 4 if crowded or "breaks" in on else 5) if orders is None else orders
    # Larger problems get a longer day, so that they are about as tight as tiny ones.
    day = 100 * max(1, round(order_count / max(team_count, 1) / 4))
    places = order_count + 1
    order_rows = [_random_order(rng, on, places, team_count, day) for _ in range(order_count)]
    team_rows = [_random_team(rng, on, places, order_count, day) for _ in range(team_count)]
    if "replan" in on:
        _make_replan(rng, order_rows, team_rows, places, day)
    duration, cost = _random_roads(rng, on, places)
    linked = on & {"lags", "team_links", "both_or_neither"} and order_count > 1
    links = [
        _random_link(rng, on, order_count) for _ in range(rng.randint(1, 1 + order_count // 2) * bool(linked))
    ]
    same_team_as_past = [
        (i, _some(rng, team_count, 0.5))
        for i in range(order_count)
        if "same_team_as_past" in on and rng.random() < 0.4
    ]
    prices = (
        rng.choice((0, 0.25, 2)) if "lateness" in on else 0,
        *(rng.choice((0, 3.5, 20)) if "replan" in on else 0 for _ in range(2)),
    )
    return make_problem(
        order_rows,
        team_rows,
        duration=duration,
        cost=cost,
        links=links,
        same_team_as_past=same_team_as_past,
        prices=prices,
    )


def _some(rng, count, chance):
    return [k for k in range(count) if rng.random() < chance]


def _random_roads(rng, on, places):
    points = [(rng.randint(0, 12), rng.randint(0, 12)) for _ in range(places)]
    duration = np.array([[1 + abs(x - u) + abs(y - v) for u, v in points] for x, y in points])
    cost = duration.copy()
    for leg in np.ndindex(places, places):
        if "broken_triangle" in on:
            duration[leg] = cost[leg] = rng.choice((1, 2, 5, 10, 40, 90))
        if "zero_legs" in on and rng.random() < 0.6:
            duration[leg] = cost[leg] = 0
        if "road_cost" in on:
            cost[leg] = rng.randint(0, duration[leg])
        if "missing_legs" in on and rng.random() < 0.3:
            duration[leg] = cost[leg] = NO_ROAD
    return duration, cost if "road_cost" in on else None


def _random_spans(rng, count, day):
    bounds = sorted(rng.sample(range(day), 2 * count))
    return list(zip(bounds[::2], bounds[1::2], strict=True))


def _random_order(rng, on, places, teams, day):
    order = {"service": 0 if "zero_legs" in on and rng.random() < 0.7 else rng.randint(1, 15)}
    if "windows" in on and rng.random() < 0.85:
        opens = rng.randint(0, day * 6 // 10)
        order["windows"] = [(opens, opens + rng.choice((0, 10, 20, 40)))]
    if "many_windows" in on and rng.random() < 0.7:
        order["windows"] = _random_spans(rng, rng.choice((0, 2, 2, 2, 2, 3, 3, 3)), day)
    if "lateness" in on and rng.random() < 0.7 and (spans := list(order.get("windows", [(0, 20)]))):
        opens, due = spans.pop()
        order["windows"] = [*spans, (opens, rng.choice((FOREVER, due + 25)))]
        order |= {"due": due, "late_price": rng.choice((0, 0.125, 1, 3))}
    if "required" in on:
        order["required"] = rng.random() < 0.5
    if "prizes" in on:
        order["prize"] = rng.choice((1, 2, 3, 7, 10**6, 10**12 + 1))
    if "qualifications" in on or "separate" in on:
        order["needs"] = "".join(rng.sample("ABC", rng.choice((0, 1, 1, 2, 2, 3))))
    if ("min_teams" in on or "separate" in on) and rng.random() < 0.4:
        order["min_teams"] = rng.choice((2, 2, 2, 3))
    if "separate" in on:
        order["separate"] = rng.random() < 0.6
    if "allowed" in on:
        order["allowed"] = _some(rng, teams, 0.7)
    if "pinned" in on:
        order["pinned"] = _some(rng, teams, 0.25)
    if "shared_locations" in on:
        order["location"] = rng.randrange(min(places, 3))
    if "capacity" in on:
        order |= {key: [rng.choice((0, 0, 2, 3, 5)) for _ in range(2)] for key in ("delivery", "pickup")}
    return order


def _random_team(rng, on, places, orders, day):
    team = {"has": "".join(rng.sample("ABC", rng.choice((1, 2, 2, 3))))}
    if "depots" in on:
        team |= {key: rng.choice((0, OPEN, rng.randrange(places))) for key in ("start", "end")}
    if "shifts" in on:
        team |= {"ready": rng.randint(0, 25), "latest_return": rng.randint(day // 2, day * 12 // 10)}
    if "max_duration" in on and rng.random() < 0.8:
        team["max_duration"] = rng.randint(day // 4, day * 8 // 10)
    if "max_visits" in on:
        team["max_visits"] = rng.randint(0, max(2, orders - 1))
    if "speed_factor" in on:
        team["speed_factor"] = rng.choice((2.0, 1.0, 1 / 1.1, 1 / 1.75))
    if "fixed_cost" in on:
        team["fixed_cost"] = rng.choice((0, 0.001, 12.5, 60))
    if "capacity" in on:
        team["capacity"] = [rng.choice((5, 7, 10, FOREVER)) for _ in range(2)]
        team["delivery_room"] = [min(room, rng.choice((3, 6, FOREVER, FOREVER))) for room in team["capacity"]]
    if "breaks" in on:
        opens = sorted(rng.randint(0, day * 6 // 10) for _ in range(rng.choice((0, 1, 1, 2))))
        team["breaks"] = [(rng.choice((0, 5, 15)), _break_spans(rng, time)) for time in opens]
    return team


def _break_spans(rng, opens):
    return rng.choice(
        (
            [(opens, opens)],
            [(opens, opens + 15)],
            [(opens, FOREVER)],
            [(opens, opens + 3), (opens + 20, opens + 30)],
        )
    )


def _random_link(rng, on, orders):
    first, second = rng.sample(range(orders), 2)
    link = {"first": first, "second": second}
    if "lags" in on:
        least = rng.choice((0, 0, 10, 25, -15))
        link["min_lag"] = rng.choice((least, least, least, -FOREVER))
        link["max_lag"] = rng.choice((least, least + 10, least + 30, FOREVER))
    if "team_links" in on:
        link["teams"] = rng.choice((SAME_TEAM, DIFFERENT_TEAM))
    if "both_or_neither" in on:
        link["both_or_neither"] = rng.random() < 0.7
    return link


def _make_replan(rng, orders, teams, places, day):
    for order in orders:
        if rng.random() < 0.7:
            order["previous_start"] = rng.randint(10, day * 7 // 10)
            order["previous_crew"] = rng.sample(range(len(teams)), min(len(teams), order.get("min_teams", 1)))
    for k, team in enumerate(teams):
        team |= {"start": rng.randrange(places), "ready": rng.randint(0, 20)}
        team |= {"idle_cost": rng.choice((0, 9, 30.5)), "may_idle": rng.random() < 0.8}
        if orders and rng.random() < 0.4:
            team["first"] = rng.randrange(len(orders))
            order = orders[team["first"]]
            order["pinned"] = [*order.get("pinned", ()), k]
