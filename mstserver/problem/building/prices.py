"""What the teams pay for their driving and their time, and fair shares."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from mstserver.domain import mission
from mstserver.domain.cost import replan_prices
from mstserver.domain.ticks import FOREVER
from mstserver.domain.workload import on_duty, spread, whole_route, workload
from mstserver.problem.arrays import FairShare, Overtime, Prices, Rates, Workload
from mstserver.problem.building.teams import WayHome
from mstserver.problem.building.terms import Terms, ints


def prices(terms: Terms) -> Prices:
    moving = replan_prices(terms.day) if terms.past.teams else (0.0, 0.0)
    return Prices(terms.day.mission.prices.worst_lateness, *moving)


def rates(terms: Terms) -> Rates | None:
    costs = [team.costs for team in terms.teams]
    if all(own._replace(overtime=0.0, finish=0.0) == mission.DRIVING_ONLY for own in set(costs)):
        return None
    progress = [terms.past.of(team.id) for team in terms.teams]
    return Rates(
        driving=np.array([own.driving for own in costs], np.float64),
        distance=np.array([driver.distance_price for driver in terms.drivers], np.float64),
        service=np.array([own.service for own in costs], np.float64),
        working=np.array([own.working for own in costs], np.float64),
        began=ints(own.began if own.frozen else FOREVER for own in progress),
    )


def overtime(terms: Terms) -> Overtime | None:
    """One tier for overtime and one for finishing late, where some team pays for it."""
    tiers = (
        [(team.shift.close, team.costs.overtime) for team in terms.teams],
        [(team.shift.open, team.costs.finish) for team in terms.teams],
    )
    used = [tier for tier in tiers if any(price for _, price in tier)]
    if not used:
        return None
    after = np.stack([ints(moment if price else FOREVER for moment, price in tier) for tier in used], axis=1)
    return Overtime(
        after, np.stack([np.array([price for _, price in tier], np.float64) for tier in used], axis=1)
    )


def own_shares(terms: Terms, fair_limits: bool) -> Iterator[mission.FairShare]:
    """The mission's fair shares. A plan may be as uneven as the one that it replaces."""
    for share in terms.day.mission.fair_shares:
        if fair_limits and share.limit < FOREVER:
            routes = (whole_route(terms.past.of(team)) for team in on_duty(terms.day))
            yield share._replace(limit=max(share.limit, spread(share.measure, routes)))
        elif share.price:
            yield share._replace(limit=FOREVER)


def share_tables(
    terms: Terms, shares: Iterable[mission.FairShare], homes: list[WayHome]
) -> Iterator[FairShare]:
    for measure, limit, price in shares:
        done = ints(workload(measure, terms.past.of(team.id).frozen) for team in terms.teams)
        way_home = ints(home.driving for home in homes) * (measure == Workload.SERVICE_AND_DRIVING)
        yield FairShare(measure, terms.among(on_duty(terms.day)), done, done + way_home, limit, price)
