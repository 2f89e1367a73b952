"""The compiled side of `kernel`. It is imported only to be compiled."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled, inlined
from mstserver.search.insertion import warm_start
from mstserver.search.insertion.jobs import gather_job, insert_job, job_value
from mstserver.search.kernel import INSERT_ORDER, KEEP_PLAN, LAY_ROUTES, LIST_BEST
from mstserver.search.moves import annealing
from mstserver.search.plan import copies
from mstserver.search.plan.refills import drop_needless_refills
from mstserver.search.rules.crews import is_complete, is_placed
from mstserver.search.rules.groups import lacks_prerequisite
from mstserver.search.rules.shares import appraise_shares, fit_guides
from mstserver.search.state import EVERYWHERE, INFINITY, Search


@compiled
def dispatch(search: Search, operation: int, first: int, second: int, third: int) -> float:
    """One entry serves them all, because each entry is optimised and made machine code with all it calls."""
    if operation == LAY_ROUTES:
        return float(_lay_routes(search))
    if operation == INSERT_ORDER:
        return _insert_order(search, first, second != 0, third != 0)
    if operation == LIST_BEST:
        return float(copies.list_best(search))
    if operation == KEEP_PLAN:
        _keep_plan(search, first != 0)
    else:
        annealing.anneal(search, first, second)
    return 0.0


@compiled
def _tidy(search: Search) -> None:
    fit_guides(search)
    if search.rules.has_refills:
        drop_needless_refills(search)


@inlined
def _lay_routes(search: Search) -> int:
    warm_start.lay_routes(search)
    _tidy(search)
    count = 0
    for order in range(search.rules.order_count):
        is_whole = is_complete(search, order) and not lacks_prerequisite(search, order)
        if is_placed(search, order) and not is_whole:
            search.pool[count], count = order, count + 1
    return count


@inlined
def _insert_order(search: Search, order: int, keep: bool, must_pay: bool) -> float:
    gather_job(search, order)
    if search.run.job_size == 0:
        return 0.0
    fit_guides(search)
    value = job_value(search) if must_pay else INFINITY
    return insert_job(search, value, EVERYWHERE, keep) - (value if value < INFINITY else 0.0)


@inlined
def _keep_plan(search: Search, even_if_worse: bool) -> None:
    search.run.pool_size = search.rules.order_count
    for order in range(search.rules.order_count):
        search.pool[order] = order
    _tidy(search)
    appraise_shares(search)
    copies.keep(search)
    if even_if_worse or copies.is_better(search.score, search.best_score):
        copies.save_best(search)
