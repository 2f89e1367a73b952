"""Every plan of a small week, by enumeration. It shares no code with the planner.

Times are crisp. Each start is the earliest that routes, joint visits, lags and windows allow.
"""

import math
from itertools import combinations, pairwise, permutations, product

PERIOD = 100


def shift(team, cycle):
    """None on a day off."""
    roster = team.get("roster") or [{}]
    day = roster[(cycle - 1) % len(roster)]
    for special in team.get("exceptions", ()):
        if special["cycle"] <= cycle <= special.get("last_cycle", special["cycle"]):
            day = special
    hours = day.get("shift", team["shift"])
    return None if day.get("off") else (hours["open"], hours["close"])


def cycles_of(order):
    return range(order["cycle"], max(order["cycle"], order.get("last_cycle", 0)) + 1)


class Week:
    def __init__(self, mission):
        self.teams = {team["id"]: team for team in mission["teams"]}
        self.orders = {order["id"]: order for order in mission["orders"]}
        self.links = mission.get("links", [])
        places = [place["id"] for place in mission["network"]["locations"]]
        times = mission["network"]["matrix"]["samples"][0]["times"]
        self.drive = dict(zip(product(places, places), times, strict=True))

    def best(self, required, cycles=None, any_plan=False):
        """The least (priority lost, orders lost, cost), or None. `cycles` narrows some orders' ranges."""
        options = [
            self._placings(key, (cycles or {}).get(key)) + [None] * (key not in required)
            for key in self.orders
        ]
        best = None
        for chosen in product(*options):
            placed = {key: placing for key, placing in zip(self.orders, chosen, strict=True) if placing}
            lost = [order for key, order in self.orders.items() if key not in placed]
            rank = sum(order.get("priority", 0) for order in lost), len(lost)
            if (best and rank > best[:2]) or not self._links_allow(placed):
                continue
            vehicles = {}
            for key, (cycle, crew) in placed.items():
                for team in crew:
                    vehicles.setdefault((cycle, team), []).append(key)
            for sequences in product(*map(permutations, vehicles.values())):
                cost = self.cost(dict(zip(vehicles, sequences, strict=True)))
                if cost is not None and (best is None or (*rank, cost) < best):
                    best = *rank, cost
                    if any_plan:
                        return best
        return best

    def holds(self, routes):
        """Whether routes, given by cycle and team, keep every rule."""
        placed = {}
        for (cycle, team), sequence in routes.items():
            for key in sequence:
                placed.setdefault(key, set()).add((cycle, team))
        if any(len({cycle for cycle, _ in visits}) > 1 for visits in placed.values()):
            return False
        placed = {
            key: (min(visits)[0], tuple(sorted(team for _, team in visits))) for key, visits in placed.items()
        }
        staffed = all(placing in self._placings(key) for key, placing in placed.items())
        return staffed and self._links_allow(placed) and self.cost(routes) is not None

    def cost(self, routes):
        """None if no timetable keeps the rules."""
        cycle_of = {key: cycle for (cycle, _), sequence in routes.items() for key in sequence}
        start = self._timetable(routes, cycle_of)
        if start is None:
            return None
        total = 0
        for (cycle, name), sequence in routes.items():
            team, last = self.teams[name], self.orders[sequence[-1]]
            back = (
                start[last["id"]] + last["service"]["points"][0] + self.drive[last["location"], team["end"]]
            )
            if back > (cycle - 1) * PERIOD + shift(team, cycle)[1]:
                return None
            path = [team["start"], *(self.orders[key]["location"] for key in sequence), team["end"]]
            total += team.get("fixed_cost", 0) + sum(self.drive[leg] for leg in pairwise(path))
            total += sum(
                self.orders[k].get("delay_cost", 0) * (cycle - self.orders[k]["cycle"]) for k in sequence
            )
        for key, cycle in cycle_of.items():
            order = self.orders[key]
            for window in order.get("windows", ()):
                late = start[key] + order["service"]["points"][0] - (cycle - 1) * PERIOD - window["close"]
                if late > 0 and not order.get("lateness_cost"):
                    return None
                total += max(0, late) * order.get("lateness_cost", 0)
        return total

    def _timetable(self, routes, cycle_of):
        start, gaps = {}, []
        for key, cycle in cycle_of.items():
            start[key] = (cycle - 1) * PERIOD + sum(
                window["open"] for window in self.orders[key].get("windows", ())
            )
        for (cycle, name), sequence in routes.items():
            team, orders = self.teams[name], [self.orders[key] for key in sequence]
            leaves = (cycle - 1) * PERIOD + shift(team, cycle)[0]
            start[sequence[0]] = max(
                start[sequence[0]], leaves + self.drive[team["start"], orders[0]["location"]]
            )
            for one, other in pairwise(orders):
                gap = one["service"]["points"][0] + self.drive[one["location"], other["location"]]
                gaps.append((one["id"], other["id"], gap))
        for link in self.links:
            if link["first"] in start and link["second"] in start:
                gaps.append((link["first"], link["second"], link.get("min_lag", -math.inf)))
                gaps.append((link["second"], link["first"], -link.get("max_lag", math.inf)))
        for _ in range(len(start) + 1):
            pushed = [
                (after, start[before] + gap)
                for before, after, gap in gaps
                if start[before] + gap > start[after]
            ]
            if not pushed:
                return start
            for key, moment in pushed:
                start[key] = max(start[key], moment)
        return None

    def _placings(self, key, cycles=None):
        order = self.orders[key]
        placings = []
        for cycle in cycles_of(order) if cycles is None else cycles:
            working = sorted(name for name, team in self.teams.items() if shift(team, cycle))
            able = [name for name in working if name in order.get("allowed_teams", working)]
            crews = (crew for size in range(1, len(able) + 1) for crew in combinations(able, size))
            placings += [(cycle, crew) for crew in crews if self._is_crew(order, crew)]
        return placings

    def _is_crew(self, order, crew):
        def suffices(teams):
            held = {name for team in teams for name in self.teams[team]["qualifications"]}
            return len(teams) >= max(1, order.get("min_teams", 0)) and held >= set(order["qualifications"])

        pinned = set(order.get("pinned_teams", ()))
        needless = (team for team in crew if team not in pinned and suffices(set(crew) - {team}))
        return pinned <= set(crew) and suffices(crew) and not any(needless)

    def _links_allow(self, placed):
        for link in self.links:
            first, second = placed.get(link["first"]), placed.get(link["second"])
            if (link.get("both_or_neither") and bool(first) != bool(second)) or (
                link.get("only_if") and second and not first
            ):
                return False
            if first and second and link.get("teams"):
                shared = bool(set(first[1]) & set(second[1]))
                if shared != link["teams"].endswith("SAME"):
                    return False
        return True
