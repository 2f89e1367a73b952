"""Random small weeks: first plans and verdicts against enumeration."""

import random
from collections import Counter

import pytest

from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan, InvalidInput, search
from tests.oracle.seeds import FIRST, ROUNDS
from tests.week.brute import PERIOD, Week, cycles_of
from tests.week.firm import Office, add, change, solve

DAYS = 3
PLACES = ["base", "a", "b", "c"]


class Maker:
    """With `held`, orders may have terms for which the planner holds them to one day or team."""

    def __init__(self, seed):
        self.chance, self.held = random.Random(f"week {seed}"), seed % 3 == 0

    def sometimes(self, share, **fields):
        return fields if self.chance.random() < share else {}

    def hours(self):
        opening = self.chance.choice([0, 10, 20])
        return {"open": opening, "close": min(PERIOD, opening + self.chance.choice([50, 70, 100]))}

    def team(self, name):
        pick = self.chance
        roster = [
            pick.choice([{}, {}, {"off": True}, {"shift": self.hours()}]) for _ in range(pick.randint(1, 3))
        ]
        special = {"cycle": pick.randint(1, DAYS), **pick.choice([{"off": True}, {"shift": self.hours()}])}
        return {
            "id": name,
            "qualifications": pick.choice([["g"], ["e"], ["g", "e"]]),
            "start": "base",
            "end": pick.choice(["base", "base", "a"]),
            "shift": self.hours(),
            "roster": roster,
            **self.sometimes(0.3, exceptions=[special]),
            **self.sometimes(0.3, fixed_cost=pick.randint(1, 20)),
        }

    def days(self):
        first = self.chance.randint(1, DAYS)
        return {"cycle": first, "last_cycle": self.chance.choice([0, DAYS, DAYS, min(DAYS, first + 1)])}

    def order(self, name):
        pick, opening = self.chance, self.chance.choice([0, 20, 40])
        window = {"open": opening, "close": opening + pick.choice([35, 55])}
        return {
            "id": name,
            "location": pick.choice(PLACES[1:]),
            "service": {"points": [pick.choice([10, 20, 30])]},
            "qualifications": pick.choice([[], [], [], ["g"], ["e"], ["g", "e"]]),
            **self.days(),
            **self.sometimes(0.5, windows=[window]),
            **self.sometimes(0.4, delay_cost=pick.randint(1, 15)),
            **self.sometimes(0.3, priority=pick.randint(1, 3)),
            **self.sometimes(0.1, min_teams=2),
            **self.sometimes(0.1, allowed_teams=["T1"]),
            **self.sometimes(0.15 * self.held, pinned_teams=["T1"]),
            **self.sometimes(0.15 * self.held, lateness_cost=1),
        }

    def link(self, first, second):
        pick = self.chance
        least = pick.choice([0, 20, PERIOD, PERIOD + 30])
        return {
            "first": first,
            "second": second,
            **self.sometimes(0.7, min_lag=least),
            **self.sometimes(0.3, max_lag=least + pick.choice([30, PERIOD])),
            **self.sometimes(0.3, **{pick.choice(["both_or_neither", "only_if"]): True}),
            **self.sometimes(
                0.5 * self.held, teams=pick.choice(["TEAM_RELATION_SAME", "TEAM_RELATION_DIFFERENT"])
            ),
        }

    def mission(self, orders):
        times = [0 if a == b else self.chance.choice([3, 5, 8, 12, 25]) for a in PLACES for b in PLACES]
        return {
            "period": PERIOD,
            "resolution": 1,
            "horizon": DAYS,
            "network": {
                "locations": [{"id": place} for place in PLACES],
                "matrix": {"samples": [{"times": times}]},
            },
            "teams": [self.team("T1"), self.team("T2")],
            "orders": [self.order(f"o{number}") for number in range(orders)],
            **self.sometimes(0.5, links=[self.link("o0", "o1")]),
        }


def routes_of(plans):
    return {
        (p.cycle, r.team): [visit.order for visit in r.visits] for p in plans for r in p.routes if r.visits
    }


def seeds(count):
    return range(FIRST * count, (FIRST + ROUNDS) * count)


def is_about_a_link(error):
    return all("no days can meet it" in fault.message for fault in error.faults)


@pytest.fixture(autouse=True)
def compiled():
    search.prepare()


def test_first_plans_equal_brute_force():
    met = Counter()
    for seed in seeds(30):
        maker = Maker(seed)
        mission = maker.mission(orders=4)
        mission["orders"][-1]["mandatory"] = mandatory = maker.chance.random() < 0.2
        print("seed", seed, mission)
        week = Week(mission)
        try:
            plans = solve(mission, time_limit="100s")
        except InvalidInput as error:
            assert is_about_a_link(error)
            assert week.best({"o0", "o1"}, any_plan=True) is None
            continue
        except CannotPlan:
            assert week.best({"o3"}, any_plan=True) is None
            met["no plan"] += 1
            continue
        routes, lost = routes_of(plans), [week.orders[e.order] for plan in plans for e in plan.unserved]
        assert week.holds(routes)
        assert len(lost) + len({key for sequence in routes.values() for key in sequence}) == 4
        found = sum(o.get("priority", 0) for o in lost), len(lost), sum(plan.cost.total for plan in plans)
        assert found[2] == week.cost(routes)
        best = week.best({"o3"} if mandatory else set())
        assert found == best or (
            maker.held and not any(plan.optimal for plan in plans if plan.routes[0].visits)
        )
        met["best" if found == best else "worse"] += 1
        met["several days"] += len({cycle for cycle, _ in routes}) > 1
    print(met)
    assert met["best"] > 20 * met["worse"]
    assert met["several days"] > 8


def test_verdicts_equal_brute_force():
    met = Counter()
    for seed in seeds(30):
        maker = Maker(seed)
        mission = maker.mission(orders=3)
        print("seed", seed, mission)
        try:
            office = Office(mission, time_limit="100s")
        except InvalidInput:
            continue
        for number in range(3):
            mission = _play(maker, office, mission, f"n{number}", met)
    print(met)
    assert min(met[pb.VERDICT_ACCEPTED], met[pb.VERDICT_INFEASIBLE]) > 10
    assert met[pb.VERDICT_UNDECIDED] < met[pb.VERDICT_INFEASIBLE] / 5
    assert met["changed a day"]


def _play(maker, office, mission, key, met):
    """One request at time 0. Cycle 1 has begun, so its promises stay in it."""
    before = office.days()
    moving = before and maker.chance.random() < 0.3
    if moving:
        key, days = maker.chance.choice(sorted(before)), maker.days()
        request = change(key, **days)
        asked = {**mission, "orders": [{**o, **days} if o["id"] == key else o for o in mission["orders"]]}
    else:
        order = maker.order(key)
        links = [maker.link(*maker.chance.sample([key, "o2"], 2))] if maker.chance.random() < 0.3 else []
        request = add(order, links=links)
        asked = {
            **mission,
            "orders": [*mission["orders"], order],
            "links": [*mission.get("links", ()), *links],
        }
    week = Week(asked)
    cycles = {
        other: [1] if cycle == 1 else [c for c in cycles_of(week.orders[other]) if c > 1]
        for other, (cycle,) in before.items()
        if other != key
    }
    print(request)
    possible = week.best({*before, key}, cycles, any_plan=True) is not None
    try:
        answer = office.disturb(0, request, verdict_only=True)
    except InvalidInput as error:
        assert is_about_a_link(error)
        assert not possible or not all(end in (*before, key) for end in ("o2", key))
        return mission
    met[answer.verdict] += 1
    after = office.days()
    if answer.verdict != pb.VERDICT_ACCEPTED:
        assert after == before
        assert (answer.verdict, possible) == (pb.VERDICT_INFEASIBLE, False) or (
            answer.verdict == pb.VERDICT_UNDECIDED and maker.held
        )
        return mission
    assert week.holds(routes_of(office.plans()))
    assert key in after
    assert all(after[other][0] in cycles[other] for other in cycles)
    met["changed a day"] += any(after[other] != before[other] for other in cycles)
    return asked
