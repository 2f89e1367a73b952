"""First plans of random small missions, held against brute force and an independent verifier."""

from collections import Counter
from operator import le

import pytest

from mst.v1 import mission_pb2
from mstserver import CannotPlan
from tests.oracle.brute import Futures, worth
from tests.oracle.costs import spreads
from tests.oracle.fleet import FleetMaker
from tests.oracle.missions import Maker
from tests.oracle.occasions import OF_A_PLAN, occasions
from tests.oracle.past import by_order, frozen
from tests.oracle.reasons import claim_faults
from tests.oracle.seeds import FIRST, ROUNDS, batches
from tests.oracle.terms import Terms
from tests.oracle.verify import faults
from tests.support.desk import message, solve


def planned(described, engine):
    try:
        return solve(described, engine=engine, time_limit="200s", iterations=300)
    except CannotPlan:
        return None


def check_mission(maker, met):
    described = maker.mission()
    print(maker.seed, described)
    terms = Terms(message(mission_pb2.Mission, **described))
    futures = Futures(terms, frozen(terms))
    mandatory = {name for name, order in terms.orders.items() if order.mandatory}
    best = futures.best(mandatory, terms.orders, lambda served: worth(terms, served))
    exact, searched = planned(described, "ENGINE_EXACT"), planned(described, "ENGINE_SEARCH")
    if best is None:
        assert exact is None and searched is None
        return
    assert exact is not None and exact.optimal
    prize, cost = best[0], pytest.approx(best[1].cost, abs=0.02)
    assert (worth(terms, by_order(exact)), exact.cost.total) == (prize, cost), best
    for plan in filter(None, (exact, searched)):
        served = set(by_order(plan))
        assert not faults(terms, plan, frozen(terms, plan))
        assert all(map(le, spreads(terms, plan, frozen(terms)), futures.limits))
        assert mandatory <= served and worth(terms, served) <= prize
        if worth(terms, served) == prize and plan.cost.total != cost:
            assert plan.cost.total > best[1].cost
        assert not plan.optimal or plan is exact
        for entry in plan.unserved:
            claims = claim_faults(entry.reason, {entry.order}, futures, served, terms.orders)
            assert not (found := list(claims)), found
            met["minimal conflict"] += entry.reason.minimal
            met["proven reason"] += entry.reason.proven
    met.update(occasions(terms, exact))
    met["joint visit"] += any(len(crew) > 1 for crew in by_order(exact).values())
    met["search at the optimum"] += bool(searched) and searched.cost.total == cost


@pytest.mark.parametrize("seeds", batches(1, 60), ids=str)
def test_first_plans_equal_brute_force(seeds):
    """The model finds the optimum, the search never beats it, and each plan and proven reason holds."""
    met = Counter()
    for seed in seeds:
        check_mission(Maker(seed), met)
    assert set(+met) >= {"minimal conflict", "proven reason", "joint visit", "search at the optimum"}


@pytest.mark.parametrize("seeds", batches(1, 66), ids=str)
def test_first_plans_with_loads_prices_and_rush_hours_equal_brute_force(seeds):
    met = Counter()
    for seed in seeds:
        check_mission(FleetMaker(seed), met)
    if (FIRST, ROUNDS) == (0, 1):
        assert not OF_A_PLAN - set(+met)
