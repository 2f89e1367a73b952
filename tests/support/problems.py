"""Array problems for engine tests: tiny and random, with each rule switchable."""

import random

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.problem.arrays import DIFFERENT_TEAM, SAME_TEAM
from tests.support.arrays import OPEN, make_problem
from tests.support.optional_rules import OPTIONAL_RULES, Draft, with_prerequisites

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
    """A problem with the named rules, or a random few `RULES`. By default it is small enough for brute force.

    Names come from `RULES` and `OPTIONAL_RULES`. `random_rules` draws from both.
    """
    rng = random.Random(seed)
    if rules is None:
        rules = rng.sample(RULES, rng.randint(2, 12))
    assert set(rules) <= {*RULES, *OPTIONAL_RULES}, "unknown rule"
    on = with_prerequisites(rules)
    team_count = rng.choice((1, 2, 2, 2, 3, 3)) if teams is None else teams
    crowded = team_count > 2 and on & {"min_teams", "breaks", "separate"}
    most = 3 if "refills" in on else 4 if crowded or "breaks" in on else 5
    order_count = rng.randint(3, most) if orders is None else orders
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
    draft = Draft(random.Random(f"optional {seed}"), order_rows, team_rows, links, places, day)
    return make_problem(
        order_rows,
        team_rows,
        duration=duration,
        cost=cost,
        links=links,
        same_team_as_past=same_team_as_past,
        prices=prices,
        **draft.add(on),
    )


def random_rules(seed, optional=OPTIONAL_RULES):
    """A few `RULES`, and a few of these optional ones."""
    rng = random.Random(f"rules {seed}")
    return rng.sample(RULES, rng.randint(1, 7)) + rng.sample(optional, rng.randint(1, min(5, len(optional))))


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
