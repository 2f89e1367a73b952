"""The rules between two orders: lags, teams, conditions and shipments."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from mstserver.domain.mission import Link, TeamRelation
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop
from mstserver.domain.sampling import FASTEST, GOVERNING, Times
from mstserver.domain.ticks import FOREVER

Visits = Mapping[str, list[tuple[str, Stop]]]


def link_violations(day: Day, past: Past, link: Link, visits: Visits) -> Iterator[Violation]:
    pair, first, second = (link.first, link.second), visits[link.first], visits[link.second]
    names = f"orders {link.first} and {link.second}"
    if all(len(visits[order]) == len(past.visits.get(order, ())) for order in pair):
        return  # nothing of either is ahead, and the past is no one's choice
    if link.only_if and second and not first and link.second not in past.visits:
        yield Violation("only_if", f"order {link.second} may be served only if {link.first} is", pair[::-1])
    if not first or not second:
        started = any(order in past.visits for order in pair)
        if link.both_or_neither and not started:
            yield Violation("link", f"{names} must both be served, or neither", pair)
        return
    shared = {team for team, _ in first} & {team for team, _ in second}
    if link.shipment:
        yield from _shipment(day, link, [team for team, _ in (*first, *second)])
    elif link.teams == TeamRelation.SAME and not shared and day.unserved.keys().isdisjoint(pair):
        yield Violation("link", f"{names} must share a team", pair)
    if link.teams == TeamRelation.DIFFERENT and shared:
        yield Violation("link", f"{names} must not share a team", pair, tuple(sorted(shared)))
    # Cargo on board must be delivered, so a fact can make its ride too long, as it can make a visit late.
    riding = link.shipment and link.first in past.visits
    max_lag = link.max_lag + (day.orders[link.second].allowance if riding else 0)
    for (team, one), (other_team, other) in product(first, second):
        if team in past.visits.get(link.first, ()) and other_team in past.visits.get(link.second, ()):
            continue
        least = link.min_lag == -FOREVER or _at_least(one.start, other.start, link.min_lag, link.min_lag >= 0)
        most = max_lag >= FOREVER or _at_least(other.start, one.start, -max_lag, max_lag < 0)
        if not (least and most):
            lag = day.mission.duration_text(other.start[GOVERNING] - one.start[GOVERNING])
            yield Violation("link", f"{names} start {lag} apart, which their link does not allow", pair)
            return


def _at_least(early: Times, late: Times, lag: int, watched: bool) -> bool:
    """A start that cannot be watched for must keep the lag however fast the other side turns out."""
    if watched:
        return all(late[sample] - early[sample] >= lag for sample in (FASTEST, GOVERNING))
    return late[FASTEST] - early[GOVERNING] >= lag


def _shipment(day: Day, link: Link, crews: list[str]) -> Iterator[Violation]:
    pair, teams = (link.first, link.second), tuple(dict.fromkeys(crews))
    if len(teams) > 1:
        yield Violation(
            "shipment", f"one team alone must pick up at {pair[0]} and deliver at {pair[1]}", pair, teams
        )
    elif (orders := day.route(teams[0]).orders).index(link.second) < orders.index(link.first):
        message = f"team {teams[0]} delivers at {link.second} before it picks up at {link.first}"
        yield Violation("shipment", message, pair, teams)
