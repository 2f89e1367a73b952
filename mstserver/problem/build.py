"""Makes the array problem from one cycle's terms and its frozen past."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

from mstserver.domain.mission import FairShare, Link, Order
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.sequence import VisitSequence, only, sequence_of
from mstserver.problem.arrays import Problem, Routes
from mstserver.problem.building import loads, prices, teams
from mstserver.problem.building.crews import crew_table, first_visits
from mstserver.problem.building.links import LinkTables
from mstserver.problem.building.orders import order_table, values, visit_costs, windows_and_durations
from mstserver.problem.building.terms import Terms


def build_problem(
    day: Day,
    past: Past,
    orders: Sequence[Order],
    required: Set[str],
    *,
    promised: Set[str] = frozenset(),
    committed: Mapping[str, str] | None = None,
    allow_no_return: bool = False,
    meetings: Mapping[Link, str] | None = None,
    fair_shares: Sequence[FairShare] = (),
    fair_limits: bool = True,
) -> Problem:
    """The problem of serving `orders`, none of which the past has settled.

    Of the orders that are not `required`, the `promised` ones outrank all others. `committed` gives, by team,
    the order that it must visit first. With `allow_no_return` any team may be left without work, even if
    it then has no timely way home. Changes to the plan that `past` was cut from are priced.

    A same-team link to a half-served order can be kept by a share that has started or by one that is ahead,
    and a problem allows only one of these. `meetings` names the order whose past keeps such a link, or "" for
    neither. By default it is kept as in the old plan.

    `fair_shares` come on top of the mission's own. Without `fair_limits`, those keep only their prices.
    """
    terms = Terms(day, past, orders)
    table, crews, holds = order_table(terms, required, promised), crew_table(terms), loads.Holds(terms)
    first = first_visits(terms, crews, committed or {})
    links = LinkTables(terms, table, crews, meetings or {})
    windows, durations = windows_and_durations(terms, links.starts)
    roads, profiles = teams.roads_and_profiles(terms)
    breaks, break_windows, break_rules = teams.break_tables(terms, holds)
    homes = [teams.way_home(terms, driver) for driver in terms.drivers]
    shares = [*prices.own_shares(terms, fair_limits), *fair_shares]
    return Problem(
        order_ids=tuple(terms.row),
        team_ids=tuple(terms.column),
        roads=roads,
        orders=table,
        windows=windows,
        crews=crews,
        teams=teams.team_table(terms, holds, homes, first, allow_no_return),
        breaks=breaks,
        break_windows=break_windows,
        links=links.links(),
        same_team_as_past=links.same_team_as_past(),
        prices=prices.prices(terms),
        overtime=prices.overtime(terms),
        rates=prices.rates(terms),
        limits=teams.limits(terms),
        profiles=profiles,
        durations=durations,
        refills=holds.refills(),
        releases=holds.releases(),
        on_board=holds.on_board(),
        shipments=loads.shipments(terms),
        only_if=links.only_if(),
        break_rules=break_rules,
        value=values(terms),
        visit_cost=visit_costs(terms),
        fair_shares=tuple(prices.share_tables(terms, shares, homes)),
    )


def to_routes(problem: Problem, sequences: Mapping[str, VisitSequence]) -> Routes:
    """Visits to orders that the problem does not have are left out."""
    rows = {order: number for number, order in enumerate(problem.order_ids)}
    return tuple(
        tuple([rows[item] if isinstance(item, str) else item for item in only(sequences.get(team, ()), rows)])
        for team in problem.team_ids
    )


def to_sequences(problem: Problem, routes: Routes) -> dict[str, VisitSequence]:
    ids = problem.order_ids
    return {
        team: sequence_of([ids[item] if isinstance(item, int) else item for item in route])
        for team, route in zip(problem.team_ids, routes, strict=True)
    }
