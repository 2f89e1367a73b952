"""Seeded random missions as proto3 JSON. Times are whole numbers, so that ties are common and ticks exact."""

import random

from tests.oracle.dice import Dice
from tests.oracle.units import NEVER, fit
from tests.support.desk import ofn

DAY = 120
FEATURES = (
    "fuzzy", "mixed_samples", "risk", "joint", "min_teams", "separate", "lags", "team_links",
    "both_or_neither", "zero_legs", "missing_legs", "shortcuts", "shifts", "breaks", "several_windows",
    "start_only", "open_routes", "own_bases", "capacity", "max_duration", "max_visits", "speed_factor",
    "fixed_cost", "allowed_teams", "pinned_teams", "mandatory", "priority", "lateness", "keep_teams",
    "matrix",
)  # fmt: skip


def features_of(seed):
    """Every third seed has one feature alone, in turn; the others have a few or many."""
    if seed % 3 == 0:
        return {FEATURES[seed // 3 % len(FEATURES)]}
    chance = random.Random(f"features {seed}")
    return {name for name in FEATURES if chance.random() < (0.15 if seed % 3 == 1 else 0.4)}


def possible(breaks, shift):
    """Without the breaks that no window holds, which are bad input."""
    kept, free = [], shift.get("open", 0)
    for rest in breaks:
        windows = [(window["open"], window["close"]) for window in rest["windows"]] or [(0, NEVER)]
        if (start := fit(windows, free, rest["duration"])) is not None:
            kept, free = [*kept, rest], start + rest["duration"]
    return kept


class Maker:
    def __init__(self, seed, features=None, places=4, day=DAY):
        self.seed, self.chance = seed, random.Random(seed)
        self.features = features_of(seed) if features is None else set(features)
        self.places, self.day = ["base", *(f"p{index}" for index in range(places))], day

    def dice(self):
        return Dice(self)

    def has(self, feature, share=0.5):
        return feature in self.features and self.chance.random() < share

    def duration(self, least, most):
        likely, between = self.chance.randint(least, most), self.chance.randint
        if self.has("mixed_samples", 0.7):
            return ofn(
                *sorted(max(0, likely + between(-3, 6)) for _ in range(self.chance.choice([2, 4, 6, 10])))
            )
        if self.has("fuzzy", 0.8) or self.has("risk", 0.8):
            return ofn(max(0, likely - between(0, 3)), likely, likely + between(0, 6))
        return ofn(likely)

    def edge(self, origin, destination):
        road = {"origin": origin, "destination": destination}
        if self.has("missing_legs", 0.25):
            return {**road, "closed": True}
        if self.has("zero_legs", 0.4):
            return {**road, "time": ofn(0)}
        return {**road, "time": self.duration(1, 45) if self.has("shortcuts", 1) else self.duration(7, 14)}

    def network(self):
        network = {"locations": [{"id": place} for place in self.places]}
        pairs = [(a, b) for a in self.places for b in self.places if a != b]
        if self.has("matrix", 1):
            times = [self.chance.randint(5, 16) for _ in range(len(self.places) ** 2)]
            network |= {"matrix": {"samples": [{"times": times}]}, "spread": ofn(0.5, 1, 1.5)}
            pairs = self.chance.sample(pairs, len(pairs) // 3)
        return {**network, "edges": [self.edge(*pair) for pair in pairs]}

    def window(self, least=15, most=60, after=0):
        opens = self.chance.randint(min(after, self.day - 30), self.day - 30)
        return {"open": opens, "close": min(self.day, opens + self.chance.randint(least, most))}

    def windows(self, after=0):
        if self.has("several_windows", 0.7):
            return [self.window(5, 25, after) for _ in range(self.chance.randint(2, 3))]
        return [self.window(after=after)] if self.chance.random() < 0.85 else []

    def team(self, name):
        pick, between = self.chance.choice, self.chance.randint
        team = {"id": name, "start": "base", "end": "base"}
        if self.features & {"joint", "separate"}:
            team["qualifications"] = list(pick(["A", "B", "A", "B", "AB", "AC", "BC"]))
        for side in ("start", "end"):
            if self.has("own_bases"):
                team[side] = pick(self.places)
            if self.has("open_routes"):
                del team[side]
        if self.has("shifts", 0.7):
            team["shift"] = {"open": between(0, self.day // 3), "close": between(self.day // 2, self.day)}
        if self.has("breaks", 0.7):
            opens = sorted(between(10, self.day - 35) for _ in range(pick([1, 1, 2])))
            team["breaks"] = possible([self.rest(moment) for moment in opens], team.get("shift", {}))
        if self.has("capacity", 0.8):
            team["capacity"] = [between(2, 6), between(3, 8)]
        if self.has("max_duration", 0.7):
            team["max_duration"] = between(self.day // 4, self.day * 3 // 4)
        if self.has("max_visits", 0.7):
            team["max_visits"] = between(0, self.day // 40)
        if self.has("speed_factor", 0.7):
            team["speed_factor"] = pick([0.5, 2])
        if self.has("fixed_cost", 0.7):
            team["fixed_cost"] = between(1, 30)
        return team

    def rest(self, opens):
        between = self.chance.randint
        windows = [{"open": opens, "close": opens + between(10, 30)}]
        windows += [self.window(10, 15)] if self.has("several_windows") else []
        return {"duration": between(2, 10), "windows": windows if self.chance.random() < 0.9 else []}

    def order(self, name, teams, after=0):
        pick, between = self.chance.choice, self.chance.randint
        service = ofn(0) if self.has("zero_legs") else self.duration(3, 18)
        order = {
            "id": name,
            "location": pick(self.places),
            "service": service,
            "windows": self.windows(after),
        }
        if self.features & {"joint", "separate"}:
            order["qualifications"] = list(pick(["", "A", "B", "AB", "AB", "AB", "A", "ABC"]))
        if self.has("min_teams", 0.4):
            order["min_teams"] = 2
        if self.has("separate", 0.6):
            order["separate"] = True
        if self.has("start_only"):
            order["start_only"] = True
        for side in ("delivery", "pickup"):
            if self.has("capacity", 0.6):
                order[side] = [between(0, 3), between(0, 4)]
        if self.has("allowed_teams"):
            order["allowed_teams"] = self.chance.sample(teams, between(1, len(teams)))
        if self.has("pinned_teams", 0.35):
            order["pinned_teams"] = [pick(order.get("allowed_teams", teams))]
        if self.has("mandatory", 0.3):
            order["mandatory"] = True
        if self.has("priority", 0.7):
            order["priority"] = between(1, 5)
        if self.has("lateness", 0.6):
            order["lateness_cost"] = pick([0.5, 1, 3])
        return order

    def link(self, first, second):
        link, between = {}, self.chance.randint
        if self.has("lags", 0.8):
            least = between(-15, 25)
            sides = self.chance.choice([["min_lag"], ["max_lag"], ["min_lag", "max_lag"]])
            link |= {side: least + (between(0, 20) if side == "max_lag" else 0) for side in sides}
        if self.has("team_links", 0.7):
            link["teams"] = self.chance.choice(["TEAM_RELATION_SAME", "TEAM_RELATION_DIFFERENT"])
        if self.has("both_or_neither", 0.7):
            link["both_or_neither"] = True
        return [{"first": first, "second": second, **link}] if link else []

    def mission(self, orders=None, teams=None):
        pick, between = self.chance.choice, self.chance.randint
        crew = [f"u{index}" for index in range(teams or pick([1, 2, 2, 2, 3]))]
        names = [f"o{index}" for index in range(orders or between(3, 4 if len(crew) > 2 else 5))]
        pairs = {tuple(sorted(self.chance.sample(names, 2))) for _ in range(max(2, len(names) // 8))}
        mission = {
            "id": "random",
            "period": pick([self.day, self.day, 0]),
            "network": self.network(),
            "teams": [self.team(name) for name in crew],
            "orders": [self.order(name, crew) for name in names],
            "links": [link for pair in sorted(pairs) for link in self.link(*pair)],
            "prices": {"move": pick([0, 4, 25]), "shift": pick([0, 0, 3])},
            "keep_teams": self.has("keep_teams", 1),
        }
        if self.has("lateness"):
            mission["prices"]["worst_lateness"] = 2
        # A stream of their own, so that these settings leave the rest of each seed's mission as it is.
        live = random.Random(f"live {self.seed}")
        if live.random() < 0.35:
            mission["grace"] = {"late": live.choice([0, 5, 30]), "overtime": live.choice([0, 5, 20])}
            mission["orders"][0]["grace"] = {"late": live.choice([0, 15])}
        if live.random() < 0.35:
            mission["max_moves"] = live.choice([0, 0, 1])
        if self.has("risk", 1):
            mission["risk"] = pick([0.5, 1])
            # Six samples put g(0.5) on the plan's grid, so that the governing times can be read from it.
            mission["orders"][0]["service"] = ofn(3, 4, 5, 6, 9, 10)
        return mission
