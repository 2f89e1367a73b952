"""What a Mission message says, in whole ticks of cycle time. Nothing here comes from the product's code."""

from mst.v1 import mission_pb2
from tests.oracle.roads import Leg, Roads
from tests.oracle.units import NEVER, spans, ticks, ticks_up, value_at


def for_team(team, by_team, default):
    return next((by_team[key] for key in (team.id, team.type) if key in by_team), default)


def inside(order, work):
    """How much of a visit has to lie inside a window."""
    return 0 if order.start_only else work


def keeps_teams(link, shared, both_served):
    """An order that stays half served asks for no common team."""
    if link.teams == mission_pb2.TEAM_RELATION_SAME:
        return bool(shared) or not both_served
    return not (link.teams and shared)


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
        self.shipments = [link for link in self.links if link.shipment]
        self.shipment_of = {name: link for link in self.shipments for name in (link.first, link.second)}
        profiles = ["", *(profile.id for profile in mission.network.profiles)]
        self.roads = {profile: Roads(mission.network, profile) for profile in profiles}
        self.places = self.roads[""].places
        self.known_legs = {}

    def graced(self, reached=()):
        """The terms as a fact may stretch them. What is `reached`, or on board, may be however late."""

        def grace(owner, name):
            return ticks(getattr((owner if owner.grace.HasField(name) else self.mission).grace, name))

        late = {
            name: NEVER if name in reached else grace(order, "late") for name, order in self.orders.items()
        }
        over = {name: grace(team, "overtime") for name, team in self.teams.items()}
        return Terms(self.mission, self.cycle, self.factor, late, over)

    def road(self, team, origin, destination, sample=None):
        points = self.roads[team.profile].points(origin, destination)
        if points is None:
            return None
        time = value_at(points, *(sample or self.governing))
        return ticks_up(time * self.factor / (team.speed_factor or 1))

    def leg(self, team, origin, destination):
        """None where there is no road."""
        key = team.id, origin, destination
        if key not in self.known_legs:
            driving, *core = (self.road(team, origin, destination, s) for s in (None, (0, 1), (1, 1)))
            measures = self.roads[team.profile].distance_and_toll(origin, destination)
            self.known_legs[key] = None if driving is None else Leg(driving, sum(core) / 2, *measures)
        return self.known_legs[key]

    def duration(self, ofn, sample=None):
        return ticks_up(value_at(ofn.points, *(sample or self.governing)))

    def setup(self, team, order, previous, sample=None):
        """`previous` is the location of the team's previous stop."""
        due = previous != order.location
        return self.duration(for_team(team, order.setup_by_team, order.setup), sample) * due

    def work(self, team, order, previous, sample=None):
        """How long a visit lasts."""
        service = self.duration(for_team(team, order.service_by_team, order.service), sample)
        return service + self.setup(team, order, previous, sample)

    def shift(self, team):
        """When the team may take off, and by when it must be back."""
        opens, closes = spans([team.shift])[0]
        unbounded = team.costs.overtime and not team.HasField("max_overtime")
        closes = NEVER if unbounded else closes + ticks(team.max_overtime)
        return opens, min(closes, ticks(self.mission.period) or NEVER) + self.over.get(team.id, 0)

    def max_duration(self, team):
        return ticks(team.max_duration) + self.over.get(team.id, 0)

    def windows(self, order):
        """The windows that bind: a lateness cost lifts the closing of the last."""
        windows = spans(order.windows)
        last = max(closes for _, closes in windows)
        until = NEVER if order.lateness_cost else last + self.late.get(order.id, 0)
        return [(opens, until if closes == last else closes) for opens, closes in windows]

    def due(self, order):
        return max(closes for _, closes in spans(order.windows))

    def lateness(self, order, start, work):
        return max(0, start + inside(order, work) - self.due(order))

    def lags(self, link, carried=()):
        """Each (before, after, gap) of a link. The ride of `carried` cargo may be as long as it is late."""
        found = [(link.first, link.second, ticks(link.min_lag))] if link.HasField("min_lag") else []
        if link.HasField("max_lag"):
            excess = self.late.get(link.second, 0) if link.shipment and link.second in carried else 0
            found.append((link.second, link.first, -ticks(link.max_lag) - excess))
        return found

    def has_value(self, name):
        """Whether the order, or the other end of its shipment, is served only if that pays."""
        link = self.shipment_of.get(name)
        return any(self.orders[n].HasField("value") for n in ((link.first, link.second) if link else [name]))

    def covers(self, order, crew):
        held = {skill for name in crew for skill in self.teams[name].qualifications}
        return len(crew) >= max(order.min_teams, 1) and held >= set(order.qualifications)

    def crew_holds(self, order, crew, there, excused):
        """The teams that are `there` already need not be allowed, and they and the `excused` may be spare."""
        spare = [name for name in crew if self.covers(order, set(crew) - {name})]
        return (
            self.covers(order, crew)
            and (len(crew) == 1 or order.id not in self.shipment_of)
            and set(order.pinned_teams) <= set(crew) <= {*(order.allowed_teams or self.teams), *there}
            and set(spare) <= {*order.pinned_teams, *there, *excused}
        )

    def is_settled(self, name, crew):
        """Whether nothing of an order is left to do once these teams have started it."""
        order = self.orders[name]
        whole = self.covers(order, crew) and set(order.pinned_teams) <= set(crew)
        return bool(crew) and (whole or not order.separate)


def circular(sequences):
    """Whether the sequences cannot all be parts of one sequence."""
    rest = [list(sequence) for sequence in sequences if sequence]
    while rest:
        free = {sequence[0] for sequence in rest} - {name for sequence in rest for name in sequence[1:]}
        if not free:
            return True
        rest = [left for sequence in rest if (left := [name for name in sequence if name not in free])]
    return False
