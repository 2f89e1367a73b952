"""The choices of a live day against brute force: whom to displace, what to take, and how late to run."""

from collections import Counter

import pytest

from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from tests.oracle.amend import amended, subject
from tests.oracle.brute import Futures, worth
from tests.oracle.judge import rank
from tests.oracle.missions import Maker, features_of
from tests.oracle.seeds import batches
from tests.oracle.terms import Terms
from tests.oracle.test_live_days import begun
from tests.support.desk import HOST, message, ofn


def crowded(seed, features):
    maker = Maker(seed, features)
    described = maker.mission(orders=3, teams=maker.chance.choice([1, 1, 2]))
    return maker, described


def new_orders(game, count):
    """The cycle at an early moment, and requests for orders at the times of its visits."""
    moment = game.chance.randint(0, 25)
    cycle = game.cycles[1].at(moment)
    game.dice.aim([cycle])
    game.dice.room = count
    return moment, cycle, [{"add_order": {"order": game.dice.add_order()["order"]}} for _ in range(count)]


def asked(game, moment, changes, **fields):
    disturbance = {"at": moment, "changes": changes}
    request = message(
        pb.ReportDisturbanceRequest, disturbance=disturbance, options=game.desk.options, **fields
    )
    return operations.disturb(game.desk.live, request, HOST)[0]


def at_known_places(cycle, changes):
    for change in changes:
        order = change["add_order"]["order"]
        order["location"] = order["location"] if order["location"] in cycle.terms.places else "base"
    return [message(disturbance_pb2.Change, **change) for change in changes]


@pytest.mark.parametrize("seeds", batches(1, 45), ids=str)
def test_an_urgent_order_displaces_the_fewest_and_lowest(seeds):
    met = Counter()
    for seed in seeds:
        with begun(seed, *crowded(seed, features_of(seed) | {"priority", "mandatory"}), Counter()) as game:
            if not game:
                continue
            moment, cycle, (change,) = new_orders(game, 1)
            change["add_order"] |= {"displace": True}
            change["add_order"]["order"] |= {"priority": 4, "service": ofn(15)}
            (request,) = at_known_places(cycle, [change])
            terms = amended(cycle.terms, [request])
            lower = {
                n for n in cycle.promises if terms.orders[n].priority < 4 and not terms.orders[n].mandatory
            }
            required = cycle.promises - lower | {subject(request)}
            best = cycle.futures(terms).best(
                required, lower | cycle.waiting, lambda s, t=terms, low=lower: rank(t, s & low)
            )
            answer = asked(game, moment, [change])
            released = {entry.order for entry in answer.released}
            assert answer.verdict == (pb.VERDICT_ACCEPTED if best else pb.VERDICT_INFEASIBLE)
            assert released <= lower and (not best or rank(terms, lower - released) == best[0])
            met[answer.verdict, bool(released)] += 1
    assert len(met) == 3, met


@pytest.mark.parametrize("seeds", batches(1, 25), ids=str)
def test_the_best_subset_of_a_batch_is_taken(seeds):
    met = Counter()
    for seed in seeds:
        with begun(seed, *crowded(seed, features_of(seed) | {"priority"}), Counter()) as game:
            if not game:
                continue
            moment, cycle, changes = new_orders(game, 3)
            requests = at_known_places(cycle, changes)
            terms, new = amended(cycle.terms, requests), set(map(subject, requests))
            best = cycle.futures(terms).best(
                cycle.promises, new | cycle.waiting, lambda s, t=terms, n=new: worth(t, s & n)
            )
            answer = asked(game, moment, changes, take_what_fits=True)
            taken = new - {entry.order for entry in answer.refused}
            assert worth(terms, taken) == best[0] and not answer.released
            assert answer.verdict == (pb.VERDICT_ACCEPTED if taken else pb.VERDICT_INFEASIBLE)
            met[len(taken)] += 1
    assert len(met) >= 3, met


@pytest.mark.parametrize("seeds", batches(1, 40), ids=str)
def test_after_a_delay_everyone_is_on_time_if_that_can_be_and_else_as_little_late_as_can_be(seeds):
    met = Counter()
    for seed in seeds:
        maker = Maker(seed, {"several_windows", "start_only", "own_bases"})
        described = maker.mission(orders=4, teams=1 + seed % 2)
        described |= {"period": 0, "grace": {"late": 500}, "prices": {}}
        described["orders"][0].pop("grace", None)
        with begun(seed, maker, described, Counter()) as game:
            moment = maker.chance.randint(0, 20)
            before = game.cycles[1].at(moment)
            answer = game.desk.disturb(moment, {"change_travel": {"factor": 3}})
            after = game.read(1, moment)
            assert not answer.released
            held = {at.heading for at in before.past.values()} & before.promises
            strict = Terms(after.terms.mission, 1, after.terms.factor)
            on_time = Futures(strict, before.past, held).possible(before.promises)
            lateness = sum(after.terms.late[name] for name in before.promises) / 1000
            assert (lateness == 0) == on_time
            if not on_time and len(strict.teams) == 1:
                for order in strict.orders.values():
                    order.lateness_cost = 10**6  # so that it outweighs any travel
                assert lateness == Futures(strict, before.past, held).cheapest(before.promises).cost // 10**6
            met[on_time, len(strict.teams)] += 1
    assert len(met) == 4, met
