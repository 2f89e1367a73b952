"""Two visits by different teams at related times: a joint order's, or those of two linked orders.

The second visit's gaps are listed once, at the bottom of `gaps`. A gap of the first is then judged together
with the best of them that suits its time, so the first pair that goes on trial is usually the cheapest.
"""

from __future__ import annotations

from mstserver.domain.ticks import FOREVER
from mstserver.problem.arrays import DIFFERENT_TEAM
from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.rules.crews import is_placed
from mstserver.search.state import INFINITY, NONE, Search
from mstserver.search.state.scratch import Gap


@inlined
def find_second(search: Search) -> int:
    """The job's second visit if the job is such a pair, or NONE. Notes the lags between the two."""
    run, order = search.run, search.job[0]
    facts = search.orders[order]
    if run.thorough or search.rules.has_trips or run.job_size > 2 or is_placed(search, order):
        return NONE
    if run.job_size == 1:
        run.lead = run.trail = -FOREVER if facts.separate else 0
        return NONE if facts.pins else search.tasks[order].sibling
    if facts.solo and search.orders[search.job[1]].solo:
        for index in range(facts.first_tie, facts.last_tie):
            tie = search.ties[index]
            if tie.other == search.job[1] and tie.teams == DIFFERENT_TEAM:
                run.lead, run.trail = tie.lead, tie.trail
                return tie.other
    return NONE


@compiled
def second_price(search: Search, first: Gap) -> float:
    """A bound on what the second visit adds if the first takes this gap."""
    run, rules, order = search.run, search.rules, search.job[0]
    facts, wanted = search.orders[order], 0
    if run.job_size == 1:
        missing = facts.needs & ~search.covers[order, first.team]
        if missing == 0 and facts.min_teams == 1:
            return 0.0
        wanted = missing & -missing
    least = INFINITY
    for position in range(run.second_gaps):
        second = search.gaps[position]
        first_start, second_start = second.start + run.trail, first.start + run.lead
        fits = (first_start <= first.latest_start) & (second_start <= second.latest_start)
        fits &= second.team != first.team
        if wanted:
            fits &= search.covers[order, second.team] & wanted != 0
        price = second.bound
        if rules.prices_time:
            late = max(
                0, max(first_start - first.latest_free_of_charge, second_start - second.latest_free_of_charge)
            )
            price += rules.least_late_price * late
        least = min(least, price if fits else INFINITY)
    run.work += run.second_gaps // 2
    return least
