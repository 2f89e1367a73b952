"""Adds the rules that most missions lack to the rows of a random problem."""

import numpy as np

from mstserver.domain.ticks import FOREVER, NO_ROAD
from mstserver.problem.arrays import Workload
from tests.support.arrays import ALWAYS

OPTIONAL_RULES = (
    "max_moves",
    "overtime",
    "profiles",
    "tolls",
    "rush_hours",
    "rates",
    "working_time",
    "limits",
    "service_by_team",
    "setup",
    "refills",
    "releases",
    "on_board",
    "shipments",
    "cargo_on_board",
    "only_if",
    "conditional_breaks",
    "break_loads",
    "value",
    "visit_cost",
    "fair_shares",
)
"""Each is a method of `Draft`, and they are applied in this order."""

_PREREQUISITES = {
    "max_moves": {"replan"},
    "working_time": {"windows"},
    "setup": {"shared_locations"},
    "refills": {"capacity"},
    "on_board": {"capacity"},
    "shipments": {"capacity"},
    "cargo_on_board": {"capacity"},
    "conditional_breaks": {"breaks"},
    "break_loads": {"breaks", "capacity"},
}


def with_prerequisites(rules):
    """The rules, and those without which they would never bind."""
    return set(rules).union(*(_PREREQUISITES.get(rule, ()) for rule in rules))


class Draft:
    """Changes the rows in place. It has its own random numbers, so the rest of a problem stays as it was."""

    def __init__(self, rng, orders, teams, links, places, day):
        self.rng, self.orders, self.teams, self.links, self.day = rng, orders, teams, links, day
        self.places = places
        self.more = {}
        self.not_shipped = rng.sample(range(len(orders)), len(orders))

    def add(self, rules):
        """Return the further arguments of `make_problem`."""
        for rule in OPTIONAL_RULES:
            if rule in rules:
                getattr(self, rule)()
        return self.more

    def max_moves(self):
        self.more["max_moves"] = self.rng.choice((0, 0, 1, 1, 2)) * max(1, len(self.orders) // 5)

    def overtime(self):
        for team in self.teams:
            afters = [self.rng.randint(0, self.day * 7 // 10) for _ in range(self.rng.randint(0, 2))]
            team["overtime"] = [(after, self.rng.choice((0.125, 1, 4))) for after in afters]

    def profiles(self):
        other = self._matrix((1, 3, 6, 12, 25, 25, NO_ROAD))
        self._profiles().append({"duration": other})
        for team in self.teams:
            team["profile"] = self.rng.randrange(2)

    def tolls(self):
        self.rng.choice(self._profiles())["toll"] = self._matrix((0, 0, 0.5, 7, 20))

    def rush_hours(self):
        for profile in self._profiles():
            starts = [0, *sorted(self.rng.sample(range(1, self.day), self.rng.randint(0, 3)))]
            profile["rush_hours"] = [
                (start, self.rng.choice((30, 50, 73, 100, 100, 160))) for start in starts
            ]
        # With a choice of windows for a break, leaving later could arrive sooner.
        for team in self.teams:
            team["breaks"] = [(duration, windows[-1:]) for duration, windows in team.get("breaks", ())]

    def rates(self):
        self._distances()
        for team in self.teams:
            team["driving_rate"] = self.rng.choice((0, 0.5, 1, 1, 3))
            team["distance_rate"] = self.rng.choice((0, 0, 0.125, 2))
            team["service_rate"] = self.rng.choice((0, 0, 0.25, 2))

    def working_time(self):
        for team in self.teams:
            team["working_rate"] = self.rng.choice((0, 0.25, 1, 1, 3))
            if self.rng.random() < 0.25:
                team["began"] = self.rng.randint(0, team.get("ready", 0))

    def limits(self):
        self._distances()
        for team in self.teams:
            for key in ("max_distance", "max_driving"):
                limits = [self.day * percent // 100 for percent in (20, 30, 45)]
                team[key] = self.rng.choice((-1, *limits * 2, *[FOREVER] * 5))

    def service_by_team(self):
        for order in self.orders:
            order["service_by_team"] = [order["service"] + self.rng.choice((0, 0, 4, 20)) for _ in self.teams]
        self._finishes()

    def setup(self):
        for order in self.orders:
            setups = [self.rng.choice((0, 5, 12, 25)) for _ in self.teams]
            order["setup"] = self.rng.choice((setups, setups[0] if setups else 0))
        for team in self.teams:
            team["set_up_at"] = self.rng.choice((-1, -1, team.get("start", 0)))
        self._finishes()

    def refills(self):
        rng, day = self.rng, self.day

        def place():
            hours = rng.choice((ALWAYS, ALWAYS, [(day // 5, day // 2)], [(0, day // 5), (day // 2, day)]))
            return rng.choice((0, 0, rng.randrange(self.places))), rng.choice((0, 3, 8)), hours

        depot = place()
        for team in self.teams:
            places = (
                [depot],
                [depot],
                [depot],
                [place()],
                [],
                [depot] if team.get("breaks") else [depot, place()],
            )
            team |= {"refills": rng.choice(places), "max_refills": rng.choice((0, 1, 1, *[FOREVER] * 5))}
            team["capacity"] = [min(room, rng.choice((5, 5, FOREVER))) for room in team["capacity"]]
            team["delivery_room"] = list(map(min, team["delivery_room"], team["capacity"]))

    def releases(self):
        for order in self.orders:
            order["release"] = self.rng.choice((0, self.rng.randint(1, self.day // 2)))
            if self.rng.random() < 0.3:
                order["first_trip"] = [k for k in range(len(self.teams)) if self.rng.random() < 0.4]
        for team in self.teams:
            team["loaded"] = self.rng.random() < 0.3

    def on_board(self):
        for team in self.teams:
            team["stock"] = [min(room, self.rng.choice((0, 2, 4, 5))) for room in team["capacity"]]
            team["collected"] = [self.rng.choice((0, 1, 3)) for _ in team["capacity"]]

    def shipments(self):
        for _ in range(self.rng.randint(1, max(1, len(self.orders) // 2)) * (len(self.orders) > 1)):
            pickup, delivery = self._single_crew(), self._single_crew()
            self._ship({"pickup": pickup, "delivery": delivery})
            if self.rng.random() < 0.4:
                self.links.append({"first": pickup, "second": delivery, "max_lag": self.rng.choice((20, 40))})

    def cargo_on_board(self):
        free = [i for i in self.not_shipped if not self.orders[i].get("pinned")]
        if free and self.teams:
            self.not_shipped.sort(key=lambda i: i == free[0])
            delivery, carrier = self._single_crew(), self.rng.randrange(len(self.teams))
            self.orders[delivery]["allowed"] = [carrier]
            self._ship({"pickup": -1, "delivery": delivery, "carrier": carrier})

    def only_if(self):
        count = self.rng.randint(1, 1 + len(self.orders) // 3) * (len(self.orders) > 1)
        self.more["only_if"] = [self.rng.sample(range(len(self.orders)), 2) for _ in range(count)]

    def conditional_breaks(self):
        for rule in self._break_rules():
            back, within = self.rng.randint(self.day // 3, self.day), self.rng.randint(20, self.day * 7 // 10)
            skips = (-1, FOREVER), (back, FOREVER), (FOREVER, within), (back, within)
            rule["skip_if_back_by"], rule["skip_if_within"] = self.rng.choice(skips)

    def break_loads(self):
        for rule in self._break_rules():
            rule["max_load"] = [self.rng.choice((0, 3, 5, FOREVER)) for _ in range(2)]

    def value(self):
        for order in self.orders:
            if self.rng.random() < 0.7:
                order |= {"prize": 0, "value": self.rng.choice((0, 8, 15.5, 30, 100))}

    def visit_cost(self):
        for order in self.orders:
            order["visit_cost"] = [self.rng.choice((0, 0, 2.5, 20)) for _ in self.teams]

    def fair_shares(self):
        rng = self.rng
        for measure in rng.sample(list(Workload), rng.choice((1, 1, 2))):
            unit = 1 if measure == Workload.VISITS else 10
            done = [rng.choice((0, 0, 0, unit)) for _ in self.teams]
            driving = measure == Workload.SERVICE_AND_DRIVING
            share = {
                "measure": measure,
                "counted": [k for k in range(len(self.teams)) if rng.random() < 0.9],
                "done": done,
                "if_idle": [load + rng.choice((0, 0, 4)) * driving for load in done],
                "limit": rng.choice((unit + 4 * driving, 2 * unit, FOREVER)),
                "price": rng.choice((0, 2.5, 20)) / unit,
            }
            self.more.setdefault("fair_shares", []).append(share)

    def _matrix(self, entries):
        return np.array([self.rng.choices(entries, k=self.places) for _ in range(self.places)])

    def _profiles(self):
        return self.more.setdefault("profiles", [{}])

    def _distances(self):
        for profile in self._profiles():
            profile.setdefault("distance", self._matrix((0, 2, 5, 9, 14)))

    def _finishes(self):
        """As in a mission, the starts are those that the shortest visit allows."""
        for order in self.orders:
            if self.rng.random() < 0.6:
                ends = [closes + order["service"] for _, closes in order.get("windows", ALWAYS)]
                order["latest_finish"] = [min(end, FOREVER) for end in ends]
                order["due_finish"] = min(order.get("due", FOREVER) + order["service"], FOREVER)

    def _single_crew(self):
        """Makes one more order fit to be the end of a shipment, and returns it."""
        number = self.not_shipped.pop()
        order = self.orders[number]
        order |= {"min_teams": 1, "needs": "", "pinned": order.get("pinned", [])[-1:]}
        for k, team in enumerate(self.teams):
            if team.get("first") == number and k not in order["pinned"]:
                team["first"] = -1
        return number

    def _ship(self, ends):
        load = [self.rng.choice((0, 2, 4, 5)) for _ in range(2)]
        self.more.setdefault("shipments", []).append(ends | {"load": load})

    def _break_rules(self):
        for team in self.teams:
            yield from team.setdefault("break_rules", [{} for _ in team["breaks"]])
