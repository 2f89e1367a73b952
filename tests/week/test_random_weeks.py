"""Random changes of every kind over a fortnight, with a ledger of what was promised."""

import random
from collections import Counter

from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan, InvalidInput, search
from mstserver.checker import check
from mstserver.planning.week.span import Span
from tests.oracle.seeds import FIRST, ROUNDS
from tests.week.firm import DAY, OFF, TICK, Office, add, cancel, change, change_team, days, firm, hours, team

TEAMS = "T1", "T2"


class Story:
    def __init__(self, seed):
        self.chance, self.now, self.count = random.Random(f"fortnight {seed}"), 0, 0
        self.ranges = {}  # of each promise that is served once
        self.series = []
        self.met = Counter()
        mission = self.mission()
        print("seed", seed, mission)
        self.office = Office(mission, time_limit="0.4s", iterations=200)
        served = self.office.days()
        self.ranges = {key: span for key, span in self.ranges.items() if key in served}

    @property
    def today(self):
        return self.now // DAY + 1

    def sometimes(self, share, **fields):
        return fields if self.chance.random() < share else {}

    def mission(self):
        pick, maybe = self.chance, self.sometimes
        network = {**firm()["network"], **maybe(0.5, spread={"points": [0.8, 1, 1.3]})}
        network |= maybe(0.3, rush_hours=[{**hours(8, 10), "speed_factor": 0.5}])
        return firm(
            [self.order() for _ in range(pick.randint(2, 6))],
            map(self.team, TEAMS),
            network=network,
            background_gain=0.01,
            **maybe(0.6, horizon=pick.choice([2, 4, 7])),
            **maybe(0.3, tracking="TRACKING_REPORTS", grace={"late": 30, "overtime": 30}),
            **maybe(0.2, max_moves=pick.choice([0, 1])),
            **maybe(0.1, keep_teams=True),
            **maybe(0.15, fair_shares=[{"price": 0.1}]),
        )

    def team(self, name):
        pick, maybe = self.chance, self.sometimes
        rest = {"duration": 30, "windows": [hours(12, 14)], **maybe(0.3, if_back_after=13 * 60)}
        return team(
            name,
            pick.choice(["g", "ge"]),
            roster=[
                pick.choice([{}, {}, {}, OFF, {"shift": hours(8, 12)}]) for _ in range(pick.choice([0, 3, 7]))
            ],
            **maybe(0.4, breaks=[rest]),
            **maybe(0.2, costs={"overtime": 2, "working": 0.1}),
            **maybe(0.2, capacity=[2], refills=[{"location": "base", "windows": [hours(8, 15)]}]),
        )

    def days(self):
        first = self.today + self.chance.choice([0, 0, 1, 2, 5])
        return {"cycle": first, "last_cycle": self.chance.choice([0, first + 1, first + 4])}

    def order(self):
        pick, maybe = self.chance, self.sometimes
        self.count += 1
        key, when = f"o{self.count}", self.days()
        if pick.random() < 0.15:
            wish = pick.choice([{}, {"same_team": True}, {"other_team_cost": 30}])
            when = {"recurrence": {"every": pick.choice([1, 2, 3]), **wish}}
            self.series.append(key)
        else:
            self.ranges[key] = when["cycle"], max(when.values())
            when |= maybe(0.3, delay_cost=20) | maybe(0.2, carry_over=2)
        return {
            "id": key,
            "location": pick.choice(["a", "b", "c", "far", "west"]),
            "service": {"points": [pick.choice([30, 90, 200])]},
            **when,
            **maybe(0.4, windows=[pick.choice([hours(8, 13), hours(12, 17)])]),
            **maybe(0.3, priority=pick.randint(1, 5)),
            **maybe(0.2, qualifications=["e"]),
            **maybe(0.1, min_teams=2, separate=pick.random() < 0.3),
            **maybe(0.1, lateness_cost=1),
            **maybe(0.2, delivery=[1], **maybe(0.3, release=9 * 60)),
            **maybe(0.1, preferred_teams=["T2"], preference_cost=15),
            **maybe(0.1, service_by_team={"T1": {"points": [20]}}),
        }

    def booking(self):
        pick, known = self.chance, sorted(self.ranges)
        order, extra = self.order(), {}
        if pick.random() < 0.3:
            extra["new_location"] = {"id": f"at {order['id']}", "x": pick.randint(-50, 50), "y": 5}
            order["location"] = extra["new_location"]["id"]
        if known and "recurrence" not in order and pick.random() < 0.3:
            rule = pick.choice([{}, {"teams": "TEAM_RELATION_SAME"}, {"only_if": True}, {"max_lag": 4 * DAY}])
            extra["links"] = [
                {"first": pick.choice(known), "second": order["id"], "min_lag": DAY // 2, **rule}
            ]
        return add(order, displace=pick.random() < 0.2, **extra)

    def step(self):
        pick, promised = self.chance, dict(self.ranges)
        self.now += pick.choice([0, 0, 60, 200, 700, DAY])
        someone, later = pick.choice(TEAMS), {"cycle": self.today + pick.choice([0, 1, 3])}
        key = pick.choice([*self.ranges, *self.series, "o1"])
        planned = [(r.team, v.order) for r in self.office.plan(self.today).routes for v in r.visits] or [
            (someone, key)
        ]
        report = dict(zip(("teamId", "orderId"), pick.choice(planned), strict=True))
        changes, scope = pick.choice(
            [
                *[lambda: ([self.booking()], {})] * 6,
                lambda: ([self.booking() for _ in range(3)], {}),
                lambda: ([change(key, **self.days())], {}),
                lambda: ([change(key, service={"points": [150]})], {"fromNowOn": pick.random() < 0.3}),
                lambda: ([cancel(key)], {"fromNowOn": key in self.series}),
                lambda: ([{"teamOut": {"teamId": someone}}], later),
                lambda: ([change_team(someone, exceptions=[{**later, "off": True}])], {}),
                lambda: (
                    [change_team(someone, shift=hours(9, 15))],
                    {**later, "fromNowOn": pick.random() < 0.3},
                ),
                lambda: ([{"changeTravel": {"factor": pick.choice([1, 1.5])}}], {}),
                lambda: ([{"finished": report}], {}),
                lambda: ([{"failed": {**report, "later": pick.random() < 0.5}}], {}),
                lambda: ([TICK], {}),
            ]
        )()
        asked, self.ranges = self.ranges, promised
        print(self.now, changes, scope)
        try:
            if len(changes) > 1:
                answer = self.office.ask(self.now, *changes, take_what_fits=pick.random() < 0.5)
            else:
                answer = self.office.disturb(self.now, *changes, **scope)
        except InvalidInput as error:
            print(error)
            return
        self.met[answer.verdict] += 1
        self.note(answer, changes, asked)
        if answer.offers and "addOrder" in changes[0]:
            self.try_offer(changes[0]["addOrder"], answer.offers[0])
        if pick.random() < 0.1:
            self.met["improved"] += bool(self.office.improve(0.15))

    def note(self, answer, changes, asked):
        accepted = answer.verdict in (pb.VERDICT_ACCEPTED, pb.VERDICT_REDUCED)
        refused = {entry.order for entry in answer.refused}
        for kind, body in (item for one in changes if accepted for item in one.items()):
            order = body.get("order", {})
            if kind == "addOrder" and order["id"] in asked and order["id"] not in refused:
                self.ranges[order["id"]] = asked[order["id"]]
            elif kind == "changeOrder" and "cycle" in order and order["id"] in self.ranges:
                self.ranges[order["id"]] = order["cycle"], max(order["cycle"], order["last_cycle"])
            elif kind == "cancelOrder":
                self.ranges.pop(body["orderId"], None)
            elif kind == "finished" and body["orderId"] in self.ranges:
                first, last = self.ranges[body["orderId"]]
                self.ranges[body["orderId"]] = min(first, self.today), last
        for entry in answer.released:
            self.ranges.pop(entry.order, None)
        self.met["changed a day"] += any(move.cycle != move.from_cycle for move in answer.moved)

    def try_offer(self, request, offer):
        # Beyond the horizon, an offer depends on the time that there was to plan the backlog.
        if "recurrence" not in request["order"] and offer.cycle in self.office.live.state.horizon:
            window = {
                "open": offer.window.open,
                **({"close": offer.window.close} if offer.window.close else {}),
            }
            order = {**request["order"], "cycle": offer.cycle, "last_cycle": 0, "windows": [window]}
            taken = {"addOrder": {**request, "order": order}}
            answer = self.office.disturb(self.now, taken, validate_only=True, options={"time_limit": "100s"})
            assert answer.verdict in (pb.VERDICT_ACCEPTED, pb.VERDICT_REDUCED)
            self.met["offers"] += 1

    def audit(self):
        state = self.office.live.state
        plans = self.office.plans(1, self.today + 12)
        served = days(plans)
        for key, (first, last) in self.ranges.items():
            assert len(served.get(key, ())) == 1, key
            assert first <= served[key][0] <= last, key
        for cycle in (cycle for cycle in state.cycles if cycle > state.cycle):
            assert not check(Span(state, [cycle]).day), cycle
            assert not any(route.off and route.visits for route in self.office.plan(cycle).routes)


def test_every_promise_is_served_once_in_its_range_or_released_by_name():
    search.prepare()
    met = Counter()
    for seed in range(FIRST * 3, (FIRST + ROUNDS) * 3):
        try:
            story = Story(seed)
        except (InvalidInput, CannotPlan):
            continue
        for _ in range(25):
            story.step()
            story.audit()
        met += story.met
    print(met)
    assert all(met[what] for what in (pb.VERDICT_ACCEPTED, pb.VERDICT_REDUCED, "changed a day", "offers"))
