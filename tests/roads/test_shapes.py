"""The course of a plan's legs."""

import math
from itertools import pairwise

import polyline
import pytest

from mst.v1.plan_pb2 import Plan
from mstserver import InvalidInput, roads
from tests.roads import town
from tests.roads.missions import location, mission_at


def tour(*places):
    plan = Plan()
    route = plan.routes.add(team="van", visits=[{"location": place} for place in places])
    route.empty_legs.add(location="base", visits_before=len(places), arrival={"points": [900]})
    return plan


def drawn(mission, plan, spec):
    with roads.Blocking([spec]) as routers:
        routers.draw(mission, plan)
    return plan


def metres(line):
    across = math.cos(math.radians(line[0][1]))
    return sum(math.hypot((a[0] - b[0]) * across, a[1] - b[1]) for a, b in pairwise(line)) * 111_195


def test_shapes_follow_the_streets_and_carry_the_credit(car):
    mission = mission_at(town.ONE_WAY_END, town.ONE_WAY_START, town.EAST)
    plan = drawn(mission, tour("p1", "p2", "p2", "p3"), car)
    shapes = plan.routes[0].shapes
    assert [(s.origin, s.destination) for s in shapes] == list(pairwise(["base", "p1", "p2", "p3", "base"]))
    lengths = [metres(polyline.decode(shape.polyline, geojson=True)) for shape in shapes]
    assert (lengths[1], lengths[3]) == pytest.approx((700, 3400), abs=20)
    line = roads.route_line(plan.routes[0])
    assert line[0] == line[-1] == pytest.approx(town.point(town.WEST), abs=1e-5)
    assert metres(line) == pytest.approx(sum(lengths), abs=2)
    assert plan.map_credit == "© OpenStreetMap contributors"


def test_only_a_callers_own_edge_is_drawn_straight(car):
    mission, plan = mission_at(town.ISLAND), tour("p1")
    with pytest.raises(roads.RouterError, match="no road from 'base' to 'p1'"):
        drawn(mission, plan, car)
    assert plan == tour("p1")
    mission.network.edges.add(origin="base", destination="p1", both_ways=True, time={"points": [900]})
    assert len(roads.route_line(drawn(mission, plan, car).routes[0])) == 3


def test_refills_are_on_the_way(osrm):
    mission, plan = mission_at(town.EAST), tour("p1")
    mission.network.locations.append(location("store", town.BRIDGE))
    plan.routes[0].refills.add(location="store", visits_before=1, arrival={"points": [500]})
    drawn(mission, plan, f"car=osrm:{osrm},credit=Our survey")
    assert [shape.destination for shape in plan.routes[0].shapes] == ["p1", "store", "base"]
    assert plan.map_credit == "Our survey"


def test_a_plan_of_straight_lines_has_no_shapes(osrm):
    mission = mission_at(town.EAST)
    mission.network.router, mission.network.speed = "", 0.01
    with pytest.raises(InvalidInput, match="need a router"):
        drawn(mission, tour("p1"), f"car=osrm:{osrm}")


@pytest.mark.parametrize("geometry", ["", "_", "????", None])
def test_a_shape_that_is_nonsense(relay, geometry):
    relay.alter(lambda answer: answer["routes"][0].update(geometry=geometry))
    with pytest.raises(roads.RouterError):
        drawn(mission_at(town.EAST), tour("p1"), f"car=osrm:{relay.url}")
