"""What changes do to the terms of a cycle, worked out on the Mission message."""

from google.protobuf import json_format

from mst.v1 import mission_pb2
from tests.oracle.loads import total
from tests.oracle.roads import Roads
from tests.oracle.terms import Terms

REQUESTS = {"add_order", "change_window", "change_order", "pin_order"}
REPORTS = {"arrived", "finished", "overrun", "no_show"}


def kind(change):
    return change.WhichOneof("kind")


def body(change):
    return getattr(change, kind(change))


def subject(change):
    """The id of the order that a change is about, if any."""
    return body(change).order.id if hasattr(body(change), "order") else getattr(body(change), "order_id", "")


def of_kinds(changes, kinds):
    return [change for change in changes if kind(change) in kinds]


def facts_of(changes):
    return [change for change in changes if kind(change) not in REQUESTS]


def wanted_by(changes):
    return {subject(change) for change in of_kinds(changes, REQUESTS)}


def amended(terms, changes=(), started=(), gone=()):
    """The terms after the changes, and without the orders that are `gone`."""
    mission, factor = mission_pb2.Mission(), terms.factor
    mission.CopyFrom(terms.mission)
    cancelled = withdrawn_by(terms, changes)
    for link in terms.shipments:
        if link.second in cancelled - set(started) and link.first in started:
            pickup = next(order.pickup for order in mission.orders if order.id == link.first)
            pickup[:] = total([pickup, link.cargo])[: max(len(pickup), len(link.cargo))]
    for name in {*gone, *(cancelled - set(started))}:
        withdraw(mission, name)
    for change in sorted(changes, key=lambda change: kind(change) in REQUESTS):
        what = body(change)
        order = next((order for order in mission.orders if order.id == subject(change)), None)
        if hasattr(what, "new_location") and what.HasField("new_location"):
            mission.network.locations.append(what.new_location)
        for edge in getattr(what, "edges", ()):
            replace_road(mission.network, edge)
        match kind(change):
            case "add_order":
                mission.orders.append(what.order)
                mission.links.extend(what.links)
            case "change_window":
                order.ClearField("windows")
                order.windows.extend(what.windows)
            case "change_order":
                what.update_mask.MergeMessage(what.order, order, True, True)
            case "pin_order":
                order.pinned_teams[:] = what.team_ids
            case "cancel_order" | "no_show" if order and order.separate:
                for name in ("qualifications", "pinned_teams", "min_teams"):
                    order.ClearField(name)
            case "add_team":
                mission.teams.append(what.team)
            case "change_travel" if what.HasField("factor"):
                factor = what.factor
            case "change_travel" if what.HasField("rush_hours"):
                profiles = {profile.id: profile for profile in mission.network.profiles}
                roads = profiles.get(what.rush_hours.profile, mission.network)
                roads.ClearField("rush_hours")
                roads.rush_hours.extend(what.rush_hours.rush_hours)
    changed = Terms(mission, terms.cycle, factor, over=terms.over)
    # A new window is a new promise, which is not late.
    kept = (name for name in terms.late if name in changed.orders)
    changed.late = {
        n: terms.late[n] for n in kept if changed.due(changed.orders[n]) == terms.due(terms.orders[n])
    }
    return changed


def replace_road(network, edge):
    """The new edge keeps the distance and the toll that it omits."""
    old = Roads(network, edge.profile).edges.get((edge.origin, edge.destination))
    new = network.edges.add()
    new.CopyFrom(edge)
    for name in ("distance", "toll"):
        if old and old.HasField(name) and not edge.HasField(name):
            setattr(new, name, getattr(old, name))


def withdrawn_by(terms, changes):
    """The orders that the changes cancel. A shipment goes whole."""
    names = set(map(subject, of_kinds(changes, {"cancel_order", "no_show"})))
    return names.union(
        *((link.first, link.second) for link in terms.shipments if names & {link.first, link.second})
    )


def withdraw(mission, name):
    for index in reversed(range(len(mission.links))):
        if name in (mission.links[index].first, mission.links[index].second):
            del mission.links[index]
    del mission.orders[[order.id for order in mission.orders].index(name)]


def content(terms, beside=None):
    """Equal for terms that say the same, however they are written. Only places known `beside` count."""
    places = terms.places.keys() & (beside or terms).places

    def plain(message):
        fields = json_format.MessageToDict(message)
        if fields.get("costs", {}).get("driving") == 1:
            del fields["costs"]["driving"]
        return {name: value for name, value in fields.items() if value != {}}

    def road(roads, *ends):
        points = roads.points(*ends)
        return points and (list(points), roads.distance_and_toll(*ends))

    return {
        "orders": {name: plain(order) for name, order in terms.orders.items()},
        "teams": dict(enumerate(map(plain, terms.teams.values()))),
        "links": [plain(link) for link in terms.links],
        "roads": {
            (p, a, b): road(own, a, b) for p, own in terms.roads.items() for a in places for b in places
        },
        "rush_hours": {profile: own.rush_hours for profile, own in terms.roads.items()},
        "factor": terms.factor,
    }
