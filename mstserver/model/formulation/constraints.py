"""The rules of `problem.arrays`, one family of constraints each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import cpmpy as cp

from mstserver.model.formulation.graph import SEVERAL
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import Expression, apart, difference, needs_any, one_if, weighted, when
from mstserver.problem.arrays import DIFFERENT_TEAM, SAME_TEAM, breaks_of, spans

Constraints = Iterator[Expression]


def required(m: RoutingModel) -> Constraints:
    yield from itertools.compress(m.served, m.problem.orders.required)


def may_idle(m: RoutingModel) -> Constraints:
    yield from itertools.compress(m.works, ~m.problem.teams.may_idle)


def flow(m: RoutingModel) -> Constraints:
    """A node that is visited has one arc in and one arc out; any other has none."""
    for node in m.nodes:
        yield one_if(node.visited, [arc.taken for arc in node.arcs_in])
        yield one_if(node.visited, [arc.taken for arc in node.arcs_out])


def one_team(m: RoutingModel) -> Constraints:
    """One team makes each visit, and that team works."""
    for node in m.visits:
        if len(node.teams) > 1:
            yield one_if(node.visited, [m.makes(k, node) for k in node.teams])
        yield from (m.makes(k, node).implies(m.works[k]) for k in node.teams)


def same_team(m: RoutingModel) -> Constraints:
    """The two ends of an arc have the same team."""
    team_at = {}
    for node in m.visits:
        if len(node.teams) > 1:
            team = team_at[node.number] = m.integer(f"team_{node.number}", node.teams[0], node.teams[-1])
            yield from (m.makes(k, node).implies(team == k) for k in node.teams)
    for arc in m.arcs:
        if arc.team == SEVERAL:
            yield arc.taken.implies(difference(team_at[arc.tail.number], team_at[arc.head.number]) == 0)
        else:
            shared = [node for node in (arc.tail, arc.head) if len(node.teams) > 1]
            yield from (arc.taken.implies(m.makes(arc.team, node)) for node in shared)


def crews(m: RoutingModel) -> Constraints:
    """A served order's crew has its pinned teams, every qualification, and enough members."""
    table = m.problem.crews
    for i, (served, serves) in enumerate(zip(m.served, m.serves, strict=True)):
        yield from (member.implies(served) for member in serves.values())
        yield from (when(served, serves.get(k, False)) for k in table.pinned[i].nonzero()[0].tolist())
        for holders in _holders(m, i):
            yield needs_any(served, (serves[k] for k in holders))
        yield when(served, cp.sum(serves.values()) >= int(table.min_teams[i]))


def no_needless_team(m: RoutingModel) -> Constraints:
    """Beyond `min_teams`, a member that is not pinned is the crew's only holder of some qualification."""
    table = m.problem.crews
    for i, nodes in itertools.groupby(m.visits, lambda node: node.order):
        if i is None or len(list(nodes)) == 1:
            continue
        serves, holders = m.serves[i], _holders(m, i)
        small = cp.sum(serves.values()) <= int(table.min_teams[i])
        alone = [cp.sum(serves[k] for k in teams) <= 1 for teams in holders]
        for k, member in serves.items():
            if not table.pinned[i, k]:
                yield needs_any(
                    member, [small, *itertools.compress(alone, (k in teams for teams in holders))]
                )


def _holders(m: RoutingModel, order: int) -> list[list[int]]:
    """For each qualification that the order needs, its possible teams that have it."""
    needs, covers = int(m.problem.crews.needs[order]), m.problem.crews.covers[order].tolist()
    bits = [bit for bit in range(needs.bit_length()) if needs >> bit & 1]
    return [[k for k in m.serves[order] if covers[k] >> bit & 1] for bit in bits]


def travel(m: RoutingModel) -> Constraints:
    """arc(u, v) ⇒ start(v) ≥ start(u) + service(u) + the breaks after u + leg(u, v)."""
    rests: dict[int, list[tuple[int, Expression]]] = {}
    for index, places in m.break_after.items():
        for number, here in places.items():
            rests.setdefault(number, []).append((m.axis.steps(m.problem.breaks.duration[index]), here))
    for node in m.nodes:
        free, busy = node.began, node.service
        if node.number in rests:
            most = free.ub + sum(duration for duration, _ in rests[node.number])
            free = m.integer(f"rested_{node.number}", free.lb, most)
            yield weighted([(1, node.began), *rests[node.number], (-1, free)]) == 0
        yield from (apart(arc.taken, free, arc.head.reached, busy + arc.duration) for arc in node.arcs_out)


def windows(m: RoutingModel) -> Constraints:
    """Domains hold the outer bounds. This closes the gaps between windows, and adds each team's bounds."""
    for start in itertools.chain.from_iterable(m.starts):
        yield from _not_between(m, start.happens, start.time, spans(m.problem.windows, start.order))
    for node, possible in zip(m.visits, m.graph.visits, strict=True):
        for k, earliest, latest in zip(possible.teams, possible.earliest, possible.latest, strict=True):
            if m.axis.at_least(earliest) > node.began.lb:
                yield m.makes(k, node).implies(node.began >= m.axis.at_least(earliest))
            if m.axis.at_most(latest) < node.began.ub:
                yield m.makes(k, node).implies(node.began <= m.axis.at_most(latest))


def _not_between(
    m: RoutingModel, happens: Expression, time: Expression, open_: list[tuple[int, int]]
) -> Constraints:
    for (_, closes), (opens, _) in itertools.pairwise(open_):
        before, after = m.axis.at_most(closes), m.axis.at_least(opens)
        if time.lb < after and before < time.ub:
            yield needs_any(happens, [time <= max(before, time.lb - 1), time >= after])


def no_deadlock(m: RoutingModel) -> Constraints:
    """Time already forbids every circle but one whose arcs all take no time. Ranks rise along such arcs."""
    instant = [
        (arc.taken, arc.tail.began.name, arc.head.began.name)
        for arc in m.arcs
        if arc.tail.service + arc.duration == 0 and None not in (arc.tail.order, arc.head.order)
    ]
    starts = dict.fromkeys(name for _, *ends in instant for name in ends)
    rank = {name: m.integer(f"rank_of_{name}", 1, len(starts)) for name in starts}
    yield from (apart(taken, rank[tail], rank[head], 1) for taken, tail, head in instant)


def max_duration(m: RoutingModel) -> Constraints:
    """back − begin ≤ max_duration."""
    for base, limit in zip(m.bases, m.problem.teams.max_duration, strict=True):
        yield apart(base.visited, base.reached, base.began, -m.axis.steps(limit))


def max_visits(m: RoutingModel) -> Constraints:
    for k, (nodes, most) in enumerate(zip(m.visits_of, m.problem.teams.max_visits.tolist(), strict=True)):
        if len(nodes) > most:
            yield cp.sum(m.makes(k, node) for node in nodes) <= most


def first(m: RoutingModel) -> Constraints:
    for base, order in zip(m.bases, m.problem.teams.first.tolist(), strict=True):
        if order >= 0:
            yield needs_any(m.served[order], (arc.taken for arc in base.arcs_out if arc.head.order == order))


def breaks(m: RoutingModel) -> Constraints:
    """A working team takes each break in turn, in a window, after one node and before the next."""
    for k, works in enumerate(m.works):
        previous = None
        for index in breaks_of(m.problem, k) if m.visits_of[k] else ():
            start, duration = m.break_starts[index], m.axis.steps(m.problem.breaks.duration[index])
            open_ = spans(m.problem.break_windows, index)
            yield when(works, start.lb <= m.axis.at_most(open_[-1][1]))
            yield from _not_between(m, works, start, open_)
            yield one_if(works, list(m.break_after[index].values()))
            for number, here in m.break_after[index].items():
                node = m.nodes[number]
                yield here.implies(m.makes(k, node))
                yield apart(here, node.began, start, node.service)
            if previous is not None:
                yield apart(works, previous[0], start, previous[1])
            previous = start, duration


def resume_after_breaks(m: RoutingModel) -> Constraints:
    """The next node is reached no earlier than the end of each break on the way to it."""
    resume: dict[int, Expression] = {}
    for index, places in m.break_after.items():
        start, duration = m.break_starts[index], m.axis.steps(m.problem.breaks.duration[index])
        for number, here in places.items():
            if number not in resume:
                resume[number] = m.integer(f"resume_{number}", 0, m.axis.horizon)
                yield from (
                    apart(a.taken, resume[number], a.head.reached, 0) for a in m.nodes[number].arcs_out
                )
            yield apart(here, start, resume[number], duration)


def capacity(m: RoutingModel) -> Constraints:
    """In each dimension a team leaves with all its deliveries, and its load never exceeds its capacity."""
    orders, teams = m.problem.orders, m.problem.teams
    for d in range(teams.capacity.shape[1]):
        unit = math.gcd(*orders.delivery[:, d].tolist(), *orders.pickup[:, d].tolist()) or 1
        delivery, pickup, room, limit = (
            (column[:, d] // unit).tolist()
            for column in (orders.delivery, orders.pickup, teams.delivery_room, teams.capacity)
        )
        for k, nodes in enumerate(m.visits_of):
            for amounts, most in ((delivery, room[k]), (pickup, limit[k])):
                if sum(amounts[node.order] for node in nodes) > most:
                    yield _carried(m, k, amounts) <= most
        if any(delivery) and any(pickup) and sum(delivery) + sum(pickup) > min(limit, default=0):
            yield from _load_on_board(m, d, delivery, pickup, limit)


def _carried(m: RoutingModel, team: int, amounts: list[int]) -> Expression:
    return weighted((amounts[i], serves[team]) for i, serves in enumerate(m.serves) if team in serves)


def _load_on_board(
    m: RoutingModel, d: int, delivery: list[int], pickup: list[int], limit: list[int]
) -> Constraints:
    """arc(u, v) ⇒ load(v) ≥ load(u) − delivery(v) + pickup(v), where a load is that on leaving."""
    total = sum(delivery) + sum(pickup)

    def variable(node: Node) -> Expression:
        return m.integer(f"load_{d}_{node.number}", 0, min(total, max(limit[k] for k in node.teams)))

    load = [variable(node) for node in m.nodes]
    for k, base in enumerate(m.bases):
        yield load[base.number] == _carried(m, k, delivery)
    for node in m.visits:
        assert node.order is not None
        here, change = load[node.number], pickup[node.order] - delivery[node.order]
        yield from (m.makes(k, node).implies(here <= limit[k]) for k in node.teams if limit[k] < here.ub)
        yield from (apart(arc.taken, load[arc.tail.number], here, change) for arc in node.arcs_in)


def lags(m: RoutingModel) -> Constraints:
    """min_lag ≤ start(second) − start(first) ≤ max_lag, for every pair of starts that happen."""
    for link, (one, other, least, most, _, _) in enumerate(zip(*m.problem.links, strict=True)):
        for pair, (a, b) in enumerate(itertools.product(m.starts[one], m.starts[other])):
            both = m.boolean(f"linked_{link}_{pair}")
            yield cp.any([~a.happens, ~b.happens, both])
            yield apart(both, a.time, b.time, -m.axis.steps(-least))
            yield apart(both, b.time, a.time, -m.axis.steps(most))


def team_links(m: RoutingModel) -> Constraints:
    links = m.problem.links
    for one, other, rule in zip(links.first, links.second, links.teams, strict=True):
        pairs = [(member, m.serves[other][k]) for k, member in m.serves[one].items() if k in m.serves[other]]
        if rule == SAME_TEAM:
            yield cp.any([~m.served[one], ~m.served[other], *(a & b for a, b in pairs)])
        elif rule == DIFFERENT_TEAM:
            yield from (~a | ~b for a, b in pairs)


def both_or_neither(m: RoutingModel) -> Constraints:
    links = m.problem.links
    for one, other in zip(
        links.first[links.both_or_neither], links.second[links.both_or_neither], strict=True
    ):
        yield m.served[one] == m.served[other]


def same_team_as_past(m: RoutingModel) -> Constraints:
    for order, teams in zip(*m.problem.same_team_as_past, strict=True):
        yield needs_any(m.served[order], (member for k, member in m.serves[order].items() if teams[k]))


FAMILIES = (
    required,
    may_idle,
    flow,
    one_team,
    same_team,
    crews,
    no_needless_team,
    travel,
    windows,
    no_deadlock,
    max_duration,
    max_visits,
    first,
    breaks,
    resume_after_breaks,
    capacity,
    lags,
    team_links,
    both_or_neither,
    same_team_as_past,
)
