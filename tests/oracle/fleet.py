"""Random missions and disturbances with loads, prices, limits and roads of every kind.

These rules draw from a stream of their own, on top of what `Maker` and `Dice` make of the same seed.
"""

import random

from tests.oracle.dice import Dice
from tests.oracle.missions import FEATURES, Maker, possible
from tests.support.desk import ofn

RULES = (
    "refills", "release", "stock", "shipments", "setup", "by_team", "only_if", "rates", "working",
    "leave_late", "overtime", "max_distance", "max_driving", "value", "preferred", "fair_price", "fair_limit",
    "owed_breaks", "max_load", "profiles", "rush_hours", "tolls",
)  # fmt: skip
LOADS = {"refills", "stock", "shipments", "max_load"}
COMMON = {"joint", "breaks", "fuzzy"}
MEASURES = ("WORKLOAD_VISITS", "WORKLOAD_SERVICE", "WORKLOAD_SERVICE_AND_DRIVING")


def rules_of(seed):
    """One rule in turn, alone or with a few or many others. Refills come often, as they touch most rules."""
    chance, share = random.Random(f"rules of {seed}"), (0, 0.1, 0.25)[seed % 3]
    rules = {name for name in RULES if chance.random() < share}
    return rules | {RULES[seed // 3 % len(RULES)]} | ({"refills"} if seed % 4 == 0 else set())


class FleetMaker(Maker):
    def __init__(self, seed, rules=None, features=None):
        self.extra, self.rules = (
            random.Random(f"rules {seed}"),
            rules_of(seed) if rules is None else set(rules),
        )
        if features is None:
            features = {name for name in FEATURES if self.extra.random() < (0.3 if name in COMMON else 0.1)}
        needed = {"breaks"} if self.rules & {"owed_breaks", "max_load"} else set()
        super().__init__(seed, {*features, *needed}, places=3)
        self.profiles = ["", "bike"] if "profiles" in self.rules else [""]
        self.types = set()

    def dice(self):
        return FleetDice(self)

    def uses(self, rule, share=0.6):
        return rule in self.rules and self.extra.random() < share

    def short(self, least, most):
        likely = self.extra.randint(least, most)
        fuzzy = self.features & {"fuzzy", "risk", "mixed_samples"}
        return ofn(likely, likely, likely + self.extra.randint(0, 4)) if fuzzy else ofn(likely)

    def amounts(self, least, most):
        return [self.extra.randint(least, most) for _ in range(self.extra.choice([1, 1, 2]))]

    def point(self):
        return {"x": self.extra.randint(0, 12), "y": self.extra.randint(0, 12)}

    def edge(self, origin, destination):
        edge = super().edge(origin, destination)
        if "time" in edge and self.extra.random() < 0.3:
            edge["distance"] = self.extra.randint(0, 20)
        if "time" in edge and self.uses("tolls", 0.4):
            edge["toll"] = self.extra.randint(1, 15)
        return edge

    def rush_hours(self):
        edges = sorted(self.extra.sample(range(0, self.day, 5), 2 * self.extra.randint(1, 3)))
        return [
            {"open": opens, "close": closes, "speed_factor": self.extra.choice([0.25, 0.5, 0.5, 0.7, 2])}
            for opens, closes in zip(edges[::2], edges[1::2], strict=True)
        ]

    def network(self):
        network = super().network()
        for location in network["locations"]:
            location |= self.point()
        if "profiles" in self.rules:
            times, distances, tolls = (
                [self.extra.randint(least, most) for _ in range(len(self.places) ** 2)]
                for least, most in ((3, 22), (1, 15), (0, 4))
            )
            matrix = {"samples": [{"times": times}], "distances": distances}
            network["profiles"] = [
                {"id": "bike", "matrix": matrix | ({"tolls": tolls} if self.uses("tolls") else {})}
            ]
            network["edges"].append({**self.edge(*self.extra.sample(self.places, 2)), "profile": "bike"})
        for roads in (network, *network.get("profiles", ())):
            if self.uses("rush_hours", 0.9):
                roads["rush_hours"] = self.rush_hours()
        return network

    def team(self, name):
        team, pick, between = super().team(name), self.extra.choice, self.extra.randint
        team |= {"profile": pick(self.profiles), "type": pick(["", "senior"])}
        if self.rules & LOADS:
            team["capacity"] = self.amounts(3, 3 if "refills" in self.rules else 5)
        if self.uses("refills", 0.85):
            team["refills"] = [self.refill(p) for p in self.extra.sample(self.places[:3], pick([1, 1, 1, 2]))]
            if len(team["refills"]) > 1 or self.extra.random() < 0.4:
                team["max_refills"] = between(1, 2)
        if self.uses("stock", 0.8):
            team["stock"] = [between(1, most) for most in team["capacity"]]
        if self.uses("leave_late"):
            team["leave_late"] = True
        for limit in ("max_distance", "max_driving"):
            if self.uses(limit, 0.8):
                team[limit] = between(15, 45)
        team["costs"] = self.costs()
        if self.uses("overtime", 0.8):
            team["shift"] = {**team.get("shift", {}), "close": between(45, 90)}
            team["costs"] |= pick([{}, {"overtime": 0.5}, {"overtime": 3}])
            team |= pick([{}, {"max_overtime": between(0, 25)}])
        self.add_break_rules(team)
        return team

    def refill(self, location):
        opens = self.extra.randint(0, 60)
        windows = [{"open": at, "close": at + self.extra.randint(15, 30)} for at in (opens, opens + 40)]
        return {
            "location": location,
            "duration": self.short(0, 6),
            "windows": windows[: self.extra.choice([0, 0, 1, 2])],
        }

    def costs(self):
        prices = {"driving": [0, 0.5, 2], "distance": [0.5, 2], "service": [0.5, 2], "finish": [0.25, 1]}
        costs = {name: self.extra.choice(own) for name, own in prices.items() if self.uses("rates", 0.5)}
        return costs | ({"working": self.extra.choice([0.5, 1, 3])} if self.uses("working", 0.8) else {})

    def add_break_rules(self, team):
        conditional = False
        for rest in team.get("breaks", ()):
            if conditional := conditional or self.uses("owed_breaks", 0.7):
                terms = {
                    "if_back_after": self.extra.randint(40, 100),
                    "if_longer_than": self.extra.randint(20, 70),
                }
                rest |= dict(self.extra.sample(sorted(terms.items()), self.extra.choice([1, 1, 2])))
            if self.uses("max_load", 0.8):
                rest["max_load"] = self.amounts(0, 3)
            if "rush_hours" in self.rules:
                # With a choice of windows, a later start could bring the team home earlier.
                del rest["windows"][1:]
        team["breaks"] = possible(team.get("breaks", ()), team.get("shift", {}))

    def order(self, name, teams, after=0):
        order, pick, between = super().order(name, teams, after), self.extra.choice, self.extra.randint
        if self.rules & LOADS:
            order |= {"delivery": self.amounts(1, 3) if self.extra.random() < 0.85 else []}
            order |= {"pickup": self.amounts(1, 3) if self.extra.random() < 0.3 else []}
            # Leaves time for the detours that loads ask for.
            for window in order["windows"][: pick([0, 1])]:
                window["close"] = self.day
        if self.uses("release", 0.5):
            order["release"] = between(0, 50)
        if self.uses("setup", 0.8):
            order["setup"] = self.short(1, 12)
        for field in ("service_by_team", "setup_by_team"):
            if self.uses("by_team"):
                keys = [key for key in (*teams, *self.types) if self.extra.random() < 0.5]
                order[field] = {key: self.short(0, 20) for key in keys}
        if self.uses("value"):
            order |= {"value": between(0, 45), "priority": 0}
        if self.uses("preferred"):
            order |= {"preferred_teams": [pick(teams)], "preference_cost": between(1, 30)}
        return order

    def link(self, first, second):
        links = super().link(first, second)
        if self.uses("only_if", 0.8):
            return [{"first": first, "second": second, **(links[0] if links else {}), "only_if": True}]
        return links

    def shipment(self, first, second):
        """The link that makes two orders a shipment, which one team serves."""
        for order in (first, second):
            order |= {
                "min_teams": 1,
                "separate": False,
                "qualifications": order.get("qualifications", [])[:1],
            }
        first["windows"], second["windows"] = sorted(
            (first["windows"], second["windows"]), key=lambda windows: [window["open"] for window in windows]
        )
        link = {"first": first["id"], "second": second["id"], "shipment": True, "cargo": self.amounts(0, 2)}
        return link | ({"max_lag": self.extra.randint(15, 60)} if self.extra.random() < 0.5 else {})

    def fair_share(self):
        measure = self.extra.choice(MEASURES)
        unit = 1 if measure == "WORKLOAD_VISITS" else 10
        share = {"price": self.extra.choice([5, 20]) / unit} if "fair_price" in self.rules else {}
        if "fair_limit" in self.rules:
            share["max_difference"] = self.extra.choice([0, 1, 1, 2, 3]) * unit
        return [{"measure": measure, **share}] if share else []

    def mission(self, orders=None, teams=None):
        fair = self.rules & {"fair_price", "fair_limit"}
        teams = teams or self.extra.choice([2, 2, 2, 3] if fair else [1, 2, 2])
        mission = super().mission(orders or self.extra.randint(3, 4), max(teams, 2) if fair else teams)
        mission["teams"][0]["type"], self.types = "senior", {"senior"}
        for order in mission["orders"]:
            if self.uses("by_team", 0.4):
                order["service_by_team"] = {**order.get("service_by_team", {}), "senior": self.short(0, 20)}
        for number, pair in enumerate(zip(mission["orders"][::2], mission["orders"][1::2], strict=False)):
            if self.uses("shipments", 0.4 if number else 1):
                names = {order["id"] for order in pair}
                others = [link for link in mission["links"] if {link["first"], link["second"]} != names]
                mission["links"] = [*others, self.shipment(*pair)]
        return mission | {"fair_shares": self.fair_share()}


class FleetDice(Dice):
    most_open_orders = 4

    def place(self):
        fields = super().place()
        fields["new_location"] |= self.maker.point()
        for profile in self.maker.profiles[1:]:
            ends = [(edge["origin"], edge["destination"]) for edge in fields["edges"]]
            fields["edges"] += [{**self.maker.edge(*pair), "profile": profile} for pair in ends]
        return fields

    def changes(self, kinds, count):
        """Now and then a new order is a pickup, and its delivery comes with it."""
        changes = super().changes(kinds, count)
        pickup = changes[0].get("add_order") if len(changes) == 1 else None
        if pickup and self.room > 0 and "new_location" not in pickup and self.maker.uses("shipments"):
            order = self.maker.order(f"n{next(self.numbers)}", self.teams, self.after)
            changes.append(
                {"add_order": {"order": order, "links": [self.maker.shipment(pickup["order"], order)]}}
            )
        return changes

    def changeable(self, name):
        fields = [*super().changeable(name), "setup", "release", "pickup", "service_by_team"]
        barred = {"min_teams", "separate"} if self.is_shipped(name) else set()
        return [
            field
            for field in fields
            if field not in barred and not (field == "priority" and "value" in self.maker.rules)
        ]

    def pin_order(self):
        fields = super().pin_order()
        if fields and self.is_shipped(fields["order_id"]):
            del fields["team_ids"][1:]
        return fields

    def is_shipped(self, name):
        return any(name in cycle.terms.shipment_of for cycle in self.cycles)

    def change_travel(self):
        fields, profile = super().change_travel(), self.maker.extra.choice(self.maker.profiles)
        if fields and self.maker.uses("rush_hours", 0.5):
            return {"rush_hours": {"profile": profile, "rush_hours": self.maker.rush_hours()}}
        for edge in (fields or {}).get("edges", ()):
            edge["profile"] = profile
        return fields
