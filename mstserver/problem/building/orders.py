"""The orders: where and how long, and what it is worth to serve each."""

from __future__ import annotations

from collections.abc import Sequence, Set
from itertools import pairwise

import numpy as np

from mstserver.domain.cost import previous_starts
from mstserver.domain.mission import Order, Window
from mstserver.domain.route import set_up_at
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import Durations, Flags, Floats, Ints, Orders, Windows
from mstserver.problem.building.terms import Terms, ints, window_table

_LARGEST_PRIZES = 2**52


def order_table(terms: Terms, required: Set[str], promised: Set[str]) -> Orders:
    orders, index = terms.orders, terms.day.network.index
    needed = np.array([order.id in required for order in orders], np.bool_)
    previous = previous_starts(terms.past.teams.values())
    return Orders(
        location=ints([index[order.location] for order in orders]),
        service=ints([order.shortest for order in orders]),
        due=ints([order.due if order.lateness_cost or order.allowance else FOREVER for order in orders]),
        late_price=np.array([order.lateness_cost for order in orders], np.float64),
        required=needed,
        prize=_prizes(terms, needed, promised),
        separate=np.array([order.separate for order in orders], np.bool_),
        delivery=terms.loads([order.delivery for order in orders]),
        pickup=terms.loads([order.pickup for order in orders]),
        previous_start=ints([previous.get(order.id, FOREVER) for order in orders]),
    )


def _prizes(terms: Terms, required: Flags, promised: Set[str]) -> Ints:
    """Each tier outweighs all below it.

    From the top: cargo on board, mandatory promises, one more promise, the priority of promises, the priority
    of other orders, one more of them. An order with a value that is not promised has only that value.
    """
    orders, prize = terms.orders, np.ones(len(terms.orders), np.int64)
    if required.all():
        return prize
    kept = np.array([order.id in promised for order in orders]) & ~required
    others = ~kept & ~required
    prize[others & _by_value(terms)] = 0
    priority = ints([order.priority for order in orders])
    ranked = prize + priority * others * (1 + np.count_nonzero(others))
    mandatory = np.array([order.mandatory for order in orders]) & kept
    on_board = np.array([order.id in terms.carriers for order in orders]) & ~required

    def tiers(lowest: Ints | Floats) -> Ints | Floats:
        prizes = lowest.copy()
        prizes[kept] += priority[kept] * (1 + prizes[~kept].sum())
        prizes[kept] += prizes.sum()
        for tier in (mandatory, on_board):
            prizes[tier] += prizes[~tier].sum()
        return prizes

    # With very many promises, the priorities of the other orders are given up to keep the numbers exact.
    fits = not kept.any() or tiers(ranked.astype(np.float64)).sum() < _LARGEST_PRIZES
    return tiers(ranked if fits else prize).astype(np.int64)


def _by_value(terms: Terms) -> Flags:
    """The orders that are served only if they pay. A shipment pays, or does not, as a whole."""
    valued = np.array([order.value is not None for order in terms.orders], np.bool_)
    for link in terms.shipments:
        if link.first in terms.row:
            ends = [terms.row[link.first], terms.row[link.second]]
            valued[ends] = valued[ends].any()
    return valued


def values(terms: Terms) -> Floats | None:
    given = [order.value or 0 for order in terms.orders]
    return np.array(given, np.float64) if any(given) else None


def visit_costs(terms: Terms) -> Floats | None:
    if not any(order.preferred_teams or order.team_costs for order in terms.orders):
        return None
    costs, rows = np.zeros(terms.shape), dict[tuple[tuple[str, int], ...], Floats]()
    for row, order in enumerate(terms.orders):
        if (own := rows.get(order.team_costs)) is None:
            own = rows[order.team_costs] = np.zeros(len(terms.teams))
            for team, cost in order.team_costs:
                own[terms.column[team]] += cost
        costs[row] = own
        if order.preferred_teams:
            preferred = terms.among(team for team in order.preferred_teams if team in terms.column)
            costs[row] += order.preference_cost * ~preferred
    return costs


def windows_and_durations(
    terms: Terms, starts: Sequence[tuple[Window, ...]]
) -> tuple[Windows, Durations | None]:
    """`starts` says when each order's shortest visit may start."""
    orders, network = terms.orders, terms.day.network
    varying = [row for row, order in enumerate(orders) if order.varies]
    if not varying:
        return window_table(starts), None
    service = np.repeat(ints([order.shortest for order in orders])[:, None], len(terms.teams), axis=1)
    setup, due_finish = np.zeros(terms.shape, np.int64), np.full(len(orders), FOREVER, np.int64)
    pieces = [dict.fromkeys(windows, FOREVER) for windows in starts]
    for row in varying:
        order = orders[row]
        teams = terms.teams if order.service_by_team or order.setup_by_team else terms.teams[:1]
        service[row] = [order.service_for(team).ticks[GOVERNING] for team in teams]
        setup[row] = [own.ticks[GOVERNING] if (own := order.setup_for(team)) else 0 for team in teams]
        if not order.start_only:
            pieces[row] = _with_latest_finish(order, starts[row])
            if (order.lateness_cost or order.allowance) and order.due < FOREVER:
                due_finish[row] = order.last_close
    places = (set_up_at(team, terms.past.of(team.id).frozen) for team in terms.teams)
    return window_table([list(own) for own in pieces]), Durations(
        service=service,
        setup=setup,
        set_up_at=ints(network.index[place] if place else -1 for place in places),
        latest_finish=ints(finish for own in pieces for finish in own.values()),
        due_finish=due_finish,
    )


def _with_latest_finish(order: Order, starts: tuple[Window, ...]) -> dict[Window, int]:
    """Cuts the starts wherever a window opens. A visit must end by the last close of the open ones."""
    windows, pieces = order.hard_windows, {}
    for first, last in starts:
        cuts = sorted({first, *(window.open for window in windows if first < window.open <= last)})
        for opening, following in pairwise([*cuts, last + 1]):
            pieces[Window(opening, following - 1)] = max(w.close for w in windows if w.open <= opening)
    return pieces
