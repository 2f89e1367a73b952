"""Places breaks in a sequence that came without them."""

from __future__ import annotations

from mstserver.domain.mission import Break, Team, window_from
from mstserver.domain.past import Past
from mstserver.domain.plan import Day
from mstserver.domain.sampling import GOVERNING
from mstserver.domain.sequence import BREAK, VisitSequence, orders_in
from mstserver.domain.ticks import FOREVER


def with_breaks(day: Day, past: Past, team: Team, sequence: VisitSequence) -> VisitSequence:
    """The placement that brings the team back soonest, as if it never waited for another team."""
    breaks = [team.breaks[number] for number in past.breaks_left(team)]
    if not sequence or sequence.count(BREAK) == len(breaks):
        return sequence
    orders = [day.orders[key] for key in orders_in(sequence)]
    legs = day.network.legs(
        [past.of(team.id).location(team), *(o.location for o in orders), team.end], team.speed_factor
    )
    # For each number of breaks taken: the fewest windows missed, the earliest moment free, and the sequence.
    best: dict[int, tuple[int, int, VisitSequence]] = {0: (0, past.ready(team), ())}
    for order, leg in zip([*orders, None], legs, strict=True):
        reached: dict[int, tuple[int, int, VisitSequence]] = {}
        for taken, (missed, free, items) in best.items():
            for until in range(taken, len(breaks) + 1):
                moment = reach(free, leg.travel[GOVERNING] if leg else 0, breaks[taken:until])
                misses, extended = missed + (moment >= FOREVER), items + (BREAK,) * (until - taken)
                moment = free if moment >= FOREVER else moment
                if order is not None:
                    window = window_from(order.starts, moment)
                    moment = max(moment, window.open if window else 0) + order.service.ticks[GOVERNING]
                    misses, extended = misses + (window is None), (*extended, order.id)
                if until not in reached or (misses, moment) < reached[until][:2]:
                    reached[until] = misses, moment, extended
        best = reached
    return best[len(breaks)][2]


def reach(free: int, travel: int, breaks: list[Break]) -> int:
    """When a team is at the end of a leg with these breaks behind it, or FOREVER if it misses one."""
    rested = free
    for rest in breaks:
        window = window_from(rest.starts, rested)
        if window is None:
            return FOREVER
        rested = max(rested, window.open) + rest.duration
    return max(rested, free + travel + sum(rest.duration for rest in breaks))
