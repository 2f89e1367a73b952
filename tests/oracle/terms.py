"""What a Mission message says, in whole ticks of cycle time. Nothing here comes from the product's code."""

import math

from mst.v1 import mission_pb2

TICKS = 1000
NEVER = 10**15


def ticks(value):
    return round(value * TICKS)


def ticks_up(value):
    return math.ceil(value * TICKS - 1e-6)


def value_at(points, side, level):
    """f(level) for side 0 and g(level) for side 1."""
    points = list(points) or [0]
    if len(points) == 1:
        return points[0]
    if len(points) == 3:
        points.insert(1, points[1])
    half = len(points) // 2
    branch = points[:half] if side == 0 else points[: half - 1 : -1]
    if half == 1:
        return branch[0]
    below = min(int(level * (half - 1)), half - 2)
    return branch[below] + (branch[below + 1] - branch[below]) * (level * (half - 1) - below)


def grid(count):
    """The (side, level) of each sample in a result with that many."""
    levels = [step / max(count // 2 - 1, 1) for step in range(count // 2)]
    return [(0, level) for level in levels] + [(1, level) for level in reversed(levels)]


def spans(windows):
    found = [(ticks(w.open), ticks(w.close) if w.HasField("close") else NEVER) for w in windows]
    return sorted(found) or [(0, NEVER)]


def fit(windows, earliest, length):
    """The first start from `earliest` on at which `length` fits in a window, or None."""
    starts = [max(opens, earliest) for opens, closes in windows if max(opens, earliest) + length <= closes]
    return min(starts, default=None)


def keeps_teams(link, shared, both_served):
    """An order that stays half served asks for no common team."""
    if link.teams == mission_pb2.TEAM_RELATION_SAME:
        return bool(shared) or not both_served
    return not (link.teams and shared)


def load(amounts, dimension):
    return amounts[dimension] if dimension < len(amounts) else 0


class Terms:
    """One cycle of a mission."""

    def __init__(self, mission, cycle=1, factor=1, late=None, over=None):
        """`late` and `over` say by how much each order may be late, and each team work over."""
        self.mission, self.cycle, self.factor = mission, cycle, factor
        self.late, self.over = late or {}, over or {}
        self.offset = ticks(mission.period) * (cycle - 1)
        self.governing = (1, mission.risk)
        self.teams = {team.id: team for team in mission.teams}
        self.orders = {order.id: order for order in mission.orders if order.cycle in (0, cycle)}
        self.links = [link for link in mission.links if {link.first, link.second} <= set(self.orders)]
        self.places = {place.id: (index, place) for index, place in enumerate(mission.network.locations)}
        self.edges = {}
        for edge in mission.network.edges:
            self.edges[edge.origin, edge.destination] = edge
            if edge.both_ways:
                self.edges[edge.destination, edge.origin] = edge

    def graced(self, reached=()):
        """The terms as a fact may stretch them. An order that a team has reached may be however late."""

        def grace(owner, name):
            return ticks(getattr((owner if owner.grace.HasField(name) else self.mission).grace, name))

        late = {
            name: NEVER if name in reached else grace(order, "late") for name, order in self.orders.items()
        }
        over = {name: grace(team, "overtime") for name, team in self.teams.items()}
        return Terms(self.mission, self.cycle, self.factor, late, over)

    def points(self, origin, destination):
        network = self.mission.network
        if not origin or not destination or origin == destination:
            return [0]
        if edge := self.edges.get((origin, destination)):
            return None if edge.closed else edge.time.points
        (row, a), (column, b) = self.places[origin], self.places[destination]
        spread = network.spread.points or [1]
        tables = network.matrix.samples
        if tables and max(row, column) < (size := math.isqrt(len(tables[0].times))):
            times = [table.times[row * size + column] for table in tables]
            return times if len(times) > 1 else [times[0] * share for share in spread]
        if network.speed and a.HasField("x") and b.HasField("x"):
            return [math.hypot(a.x - b.x, a.y - b.y) / network.speed * share for share in spread]
        return None

    def road(self, team, origin, destination, sample=None):
        points = self.points(origin, destination)
        if points is None:
            return None
        time = value_at(points, *(sample or self.governing))
        return ticks_up(time * self.factor / (team.speed_factor or 1))

    def fare(self, team, origin, destination):
        return (
            self.road(team, origin, destination, (0, 1)) + self.road(team, origin, destination, (1, 1))
        ) / 2

    def service(self, order, sample=None):
        return ticks_up(value_at(order.service.points, *(sample or self.governing)))

    def shift(self, team):
        opens, closes = spans([team.shift])[0]
        return opens, min(closes, ticks(self.mission.period) or NEVER) + self.over.get(team.id, 0)

    def max_duration(self, team):
        return ticks(team.max_duration) + self.over.get(team.id, 0)

    def windows(self, order):
        """The windows that bind: a lateness cost lifts the closing of the last."""
        windows = spans(order.windows)
        last = max(closes for _, closes in windows)
        until = NEVER if order.lateness_cost else last + self.late.get(order.id, 0)
        return [(opens, until if closes == last else closes) for opens, closes in windows]

    def length(self, order, sample=None):
        """How much of the service has to lie inside a window."""
        return 0 if order.start_only else self.service(order, sample)

    def lateness(self, order, start):
        return max(0, start + self.length(order) - max(closes for _, closes in spans(order.windows)))

    def covers(self, order, crew):
        held = {skill for name in crew for skill in self.teams[name].qualifications}
        return len(crew) >= max(order.min_teams, 1) and held >= set(order.qualifications)

    def crew_holds(self, order, crew, there, excused):
        """The teams that are `there` already need not be allowed, and they and the `excused` may be spare."""
        spare = [name for name in crew if self.covers(order, set(crew) - {name})]
        return (
            self.covers(order, crew)
            and set(order.pinned_teams) <= set(crew) <= {*(order.allowed_teams or self.teams), *there}
            and set(spare) <= {*order.pinned_teams, *there, *excused}
        )

    def is_settled(self, name, crew):
        """Whether nothing of an order is left to do once these teams have started it."""
        order = self.orders[name]
        whole = self.covers(order, crew) and set(order.pinned_teams) <= set(crew)
        return bool(crew) and (whole or not order.separate)

    def carries(self, team, names):
        orders = [self.orders[name] for name in names]
        for dimension, limit in enumerate(team.capacity):
            for done in range(len(orders) + 1):
                picked = sum(load(order.pickup, dimension) for order in orders[:done])
                if picked + sum(load(order.delivery, dimension) for order in orders[done:]) > limit:
                    return False
        return True


def circular(sequences):
    """Whether the sequences cannot all be parts of one sequence."""
    rest = [list(sequence) for sequence in sequences if sequence]
    while rest:
        free = {sequence[0] for sequence in rest} - {name for sequence in rest for name in sequence[1:]}
        if not free:
            return True
        rest = [left for sequence in rest if (left := [name for name in sequence if name not in free])]
    return False
