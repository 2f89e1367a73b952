"""Seeded random disturbances for a live mission, as proto3 JSON."""

from itertools import count

from google.protobuf.field_mask_pb2 import FieldMask

from tests.oracle.past import by_order
from tests.oracle.units import TICKS
from tests.support.desk import ofn

WEIGHTS = {
    "add_order": 7, "change_window": 3, "change_order": 2, "pin_order": 1.5, "cancel_order": 1.5,
    "team_out": 1, "team_back": 6, "add_team": 0.7, "change_travel": 1.5,
    "arrived": 2, "finished": 2, "overrun": 2, "no_show": 1,
}  # fmt: skip
CHANGEABLE = (
    "service",
    "location",
    "windows",
    "qualifications",
    "min_teams",
    "priority",
    "delivery",
    "separate",
)

MOST_TEAMS = 3


class Dice:
    most_open_orders = 5  # brute force has to stay quick

    def __init__(self, maker):
        self.maker, self.chance, self.numbers = maker, maker.chance, count()
        # Each mission has its own mix, so that some see many changes of one kind in a row.
        self.weights = {kind: weight * self.chance.choice([0.1, 1, 1, 3]) for kind, weight in WEIGHTS.items()}

    def aim(self, cycles):
        """The changes that follow are for these cycles, and name only places and teams that all have."""
        self.cycles, self.first = cycles, cycles[0]
        self.maker.places = [p for p in self.first.terms.places if all(p in c.terms.places for c in cycles)]
        self.teams = [team for team in self.first.terms.teams if all(team in c.terms.teams for c in cycles)]
        self.after = min(self.first.now // TICKS, self.maker.day)
        self.named = set()
        self.room = self.most_open_orders - max(len(c.promises) + len(c.waiting) for c in cycles)

    def changes(self, kinds, count):
        return list(filter(None, (self.change(kinds) for _ in range(count))))

    def change(self, kinds):
        """A change of one of these kinds, or None if the cycle has no occasion for any."""
        for _ in range(10):
            (kind,) = self.chance.choices(kinds, [self.weights[kind] for kind in kinds])
            if fields := getattr(self, kind)():
                return {kind: fields}
        return None

    def pick(self, names):
        """No two changes of one disturbance name the same thing."""
        name = self.chance.choice(sorted(set(names) - self.named) or [None])
        self.named.add(name)
        return name

    def some_order(self):
        cycle = self.first
        names = cycle.promises if self.chance.random() < 0.9 else cycle.terms.orders
        return self.pick(set(names) - cycle.cancelled)

    def place(self):
        name = f"q{next(self.numbers)}"
        pairs = [pair for place in self.maker.places for pair in ((place, name), (name, place))]
        return {"new_location": {"id": name}, "edges": [self.maker.edge(*pair) for pair in pairs]}

    def add_order(self):
        if self.room <= 0:
            return None
        self.room -= 1
        order = self.maker.order(f"n{next(self.numbers)}", self.teams, self.after)
        fields = {"order": order | {"windows": self.windows()}}
        if self.chance.random() < 0.15:
            fields |= self.place()
            fields["order"]["location"] = fields["new_location"]["id"]
        if self.chance.random() < 0.5 and (other := self.some_order()):
            fields["links"] = self.maker.link(*self.chance.sample([other, order["id"]], 2))
        return fields

    def windows(self):
        """Often at the time of a planned visit, where promises are in the way."""
        starts = sorted(start // TICKS for crew in self.first.planned.values() for start in crew.values())
        if not starts or self.chance.random() < 0.6:
            return self.maker.windows(self.after)
        opens = self.chance.choice(starts)
        return [{"open": opens, "close": opens + self.chance.randint(15, 30)}]

    def change_window(self):
        name, keep = self.some_order(), self.chance.random() < 0.3
        return name and {"order_id": name, "windows": self.windows(), "keep_old_terms": keep}

    def change_order(self):
        if not (name := self.some_order()):
            return None
        order, mask = (
            self.maker.order(name, self.teams, self.after),
            self.chance.sample(self.changeable(name), 2),
        )
        fields = {"order": order, "keep_old_terms": self.chance.random() < 0.3}
        if "location" in mask and self.chance.random() < 0.3:
            fields |= self.place()
            order["location"] = fields["new_location"]["id"]
        return {**fields, "update_mask": FieldMask(paths=mask).ToJsonString()}

    def changeable(self, name):
        return CHANGEABLE

    def pin_order(self):
        if not (name := self.some_order()):
            return None
        rules = [
            cycle.terms.orders[name].allowed_teams for cycle in self.cycles if name in cycle.terms.orders
        ]
        teams = [team for team in self.teams if all(team in (allowed or [team]) for allowed in rules)]
        size = min(len(teams), self.chance.choice([0, 1, 1, 1, 2]))
        return {"order_id": name, "team_ids": self.chance.sample(teams, size)}

    def cancel_order(self):
        return (name := self.some_order()) and {"order_id": name}

    def team_out(self):
        return (name := self.pick(self.teams)) and {"team_id": name}

    def team_back(self):
        name = self.pick(team for team in self.teams if self.first.past[team].out)
        return name and {"team_id": name}

    def add_team(self):
        if any(len(cycle.terms.teams) >= MOST_TEAMS for cycle in self.cycles) or not self.pick(["a team"]):
            return None
        return {"team": self.maker.team(f"v{next(self.numbers)}")}

    def change_travel(self):
        if not self.pick(["the roads"]):
            return None
        if self.chance.random() < 0.5:
            return {"factor": self.chance.choice([0.5, 1, 2, 3])}
        pairs = sorted({tuple(self.chance.sample(self.maker.places, 2)) for _ in range(3)})
        slow = [{"origin": a, "destination": b, "time": self.maker.duration(1, 40)} for a, b in pairs[1:]]
        return {"edges": [{"origin": pairs[0][0], "destination": pairs[0][1], "closed": True}, *slow]}

    def report(self):
        """Mostly about a team's last or next visit, and now and then about any order."""
        cycle, team = self.first, self.chance.choice(self.teams)
        at = cycle.past[team]
        near = [*(visit.order for visit in at.done[-1:]), *at.ahead[:1]]
        name = self.pick(set(near if self.chance.random() < 0.85 else cycle.terms.orders) - cycle.cancelled)
        if not name or at.out:
            return None
        whole_crew = name in by_order(cycle.plan) and self.chance.random() < 0.4
        return {"order_id": name, "team_id": "" if whole_crew else team}

    arrived = finished = report

    def overrun(self):
        likely = self.chance.randint(1, 30)
        return (fields := self.report()) and {**fields, "remaining": ofn(likely, likely, likely + 4)}

    def no_show(self):
        return (fields := self.report()) and {"order_id": fields["order_id"]}
