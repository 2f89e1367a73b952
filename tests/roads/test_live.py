"""A real server with a real router behind it."""

import uuid

import numpy as np
import pytest

from mst.v1 import service_pb2 as pb
from mst.v1.network_pb2 import Location
from tests.roads import town
from tests.roads.missions import distances, location, mission_at, osrm_table, times
from tests.roads.relay import before
from tests.service.requests import creation, faulty_fields, refusal, report
from tests.support.servers import Server

DAY = 86_400
EXACT = {"engine": "ENGINE_EXACT"}
KNOWN = [town.WEST, town.EAST]
NORTH, SOUTH = (2400, 900), (0, 100)


@pytest.fixture(scope="module")
def served(osrm, tmp_path_factory):
    with before(osrm) as relay:
        spec = f"car=osrm:{relay.url.replace('//', '//ann:s3cret@')}"
        with Server(tmp_path_factory.mktemp("server"), router=[spec]) as server:
            yield server, relay
    assert "s3cret" not in server.log_path.read_text()


@pytest.fixture
def relay(served):
    served[1].reset()
    return served[1]


@pytest.fixture
def stub(served, relay):
    return served[0].stub


def created(stub, period=0):
    mission = mission_at(town.EAST, name=uuid.uuid4().hex)
    mission.period = period
    stub.CreateMission(creation(mission))
    return mission.id


def arrival(name, position, **order):
    return {"order": {"id": name, "location": name, **order}, "new_location": location(name, position)}


def booking(mission_id, name, position, order=None, **fields):
    return report(mission_id, {"add_order": arrival(name, position, **order or {})}, options=EXACT, **fields)


def network_of(stub, mission_id, cycle=0):
    return stub.GetMission(pb.GetMissionRequest(mission_id=mission_id, cycle=cycle)).mission.network


def assert_real_roads(network, osrm, positions):
    """`positions` has the added places, by id."""
    every = {"base": town.WEST, "p1": town.EAST} | positions
    assert {place.id for place in network.locations} == every.keys()
    seconds, km = osrm_table(osrm, [every[place.id] for place in network.locations])
    assert times(network) == pytest.approx(seconds, abs=0.002)
    assert distances(network) == pytest.approx(km, abs=0.002)


def test_a_plan_is_timed_and_drawn_by_the_roads(stub, osrm):
    plan = stub.Solve(pb.SolveRequest(mission=mission_at(town.EAST), options=EXACT, road_shapes=True)).plan
    (route,), (seconds, km) = plan.routes, osrm_table(osrm, KNOWN)
    assert route.visits[0].arrival.points[-1] == pytest.approx(seconds[0, 1])
    assert route.distance == pytest.approx(km.sum(), abs=0.003)
    assert len(route.shapes) == 2 and plan.map_credit


def test_a_new_place_costs_one_row_and_one_column(stub, relay, osrm):
    mission_id = created(stub)
    relay.reset()
    response = stub.ReportDisturbance(booking(mission_id, "north", NORTH))
    assert response.verdict == pb.VERDICT_ACCEPTED
    assert relay.sizes == [3, 3]
    assert_real_roads(network_of(stub, mission_id), osrm, {"north": NORTH})
    plan = stub.GetPlan(pb.GetPlanRequest(mission_id=mission_id, road_shapes=True)).plan
    assert {shape.destination for shape in plan.routes[0].shapes} == {"north", "p1", "base"}


def test_the_verdict_turns_on_the_road_time(stub, osrm):
    mission_id, needed = created(stub), osrm_table(osrm, [town.WEST, NORTH])[0][0, 1]
    for margin, verdict in ((-1, pb.VERDICT_INFEASIBLE), (1, pb.VERDICT_ACCEPTED)):
        request = booking(
            mission_id, "north", NORTH, {"windows": [{"close": needed + margin}]}, validate_only=True
        )
        request.disturbance.at = 0
        assert stub.ReportDisturbance(request).verdict == verdict
    question = pb.SuggestWindowsRequest(
        mission_id=mission_id, add_order=arrival("north", NORTH), at=0, width=60
    )
    assert min(offer.window.close for offer in stub.SuggestWindows(question).offers) >= needed
    assert len(network_of(stub, mission_id).locations) == 2


def test_two_places_brought_at_once_get_the_road_between_them(stub, relay, osrm):
    mission_id, places = created(stub), {"north": NORTH, "south": SOUTH}
    relay.reset()
    relay.gate.clear()
    calls = [stub.ReportDisturbance.future(booking(mission_id, *place)) for place in places.items()]
    assert all(relay.arrived.acquire(timeout=20) for _ in range(4))
    # Both now wait for the router, and neither knows of the other. A third call need not wait.
    cancelled = stub.ReportDisturbance(report(mission_id, {"cancel_order": {"order_id": "o1"}}), timeout=20)
    assert cancelled.revision == 2 and not any(call.done() for call in calls)
    relay.gate.set()
    assert [call.result().verdict for call in calls] == [pb.VERDICT_ACCEPTED] * 2
    assert relay.sizes == [3, 3, 3, 3, 1, 1]
    assert_real_roads(network_of(stub, mission_id), osrm, places)


def test_a_crowd_of_new_places_all_get_in(stub, osrm):
    mission_id = created(stub)
    places = {f"n{number}": position for number, position in enumerate(town.addresses()[::9])}
    calls = [stub.ReportDisturbance.future(booking(mission_id, *place)) for place in places.items()]
    assert sorted(call.result().revision for call in calls) == list(range(2, len(places) + 2))
    assert_real_roads(network_of(stub, mission_id), osrm, places)


def test_the_places_of_a_batch_get_the_roads_between_them(stub, osrm):
    mission_id = created(stub)
    hopeless = arrival("never", town.BRIDGE, windows=[{"close": 1}])
    changes = ({"add_order": order} for order in (arrival("north", NORTH), hopeless, arrival("south", SOUTH)))
    response = stub.ReportDisturbance(report(mission_id, *changes, take_what_fits=True, options=EXACT))
    assert [refused.order for refused in response.refused] == ["never"]
    places = {"north": NORTH, "never": town.BRIDGE, "south": SOUTH}
    assert_real_roads(network_of(stub, mission_id), osrm, places)


def test_places_added_on_different_days_meet_in_any_order(stub, relay, osrm):
    mission_id = created(stub, period=DAY)
    for name, position, cycle in (("north", NORTH, 2), ("south", SOUTH, 3)):
        request = booking(mission_id, name, position)
        request.disturbance.cycle = cycle
        assert stub.ReportDisturbance(request).verdict == pb.VERDICT_ACCEPTED
    relay.reset()
    request = report(
        mission_id, {"add_order": {"order": {"id": "again", "location": "north"}}}, options=EXACT
    )
    request.disturbance.cycle = 3
    assert stub.ReportDisturbance(request).verdict == pb.VERDICT_ACCEPTED
    assert not relay.asked
    assert_real_roads(network_of(stub, mission_id, 3), osrm, {"north": NORTH, "south": SOUTH})


def test_a_bad_new_place_is_named_and_an_island_may_bring_its_ferry(stub):
    mission_id = created(stub)
    for position, words in ((town.ISLAND, "island"), (town.FIELD, "1.5 km from any road")):
        request = booking(mission_id, "far", position)
        assert words in refusal("INVALID_ARGUMENT", stub.ReportDisturbance, request).details()
    request.disturbance.changes[0].add_order.new_location.CopyFrom(Location(id="far"))
    assert faulty_fields(stub.ReportDisturbance, request) == ["disturbance.changes[0].add_order.new_location"]
    request = booking(mission_id, "far", town.ISLAND)
    for shore in ("base", "p1"):
        ferry = {"origin": shore, "destination": "far", "both_ways": True, "time": {"points": [900]}}
        request.disturbance.changes[0].add_order.edges.add(**ferry)
    response = stub.ReportDisturbance(request)
    assert (response.verdict, response.revision) == (pb.VERDICT_ACCEPTED, 2)


def test_a_router_that_is_away_fails_only_new_places_even_after_a_restart(served, stub, relay, osrm):
    first = creation(mission_at(town.EAST, name="restart"), request_id="create")
    second = booking("restart", "north", NORTH, request_id="north")
    answers = stub.CreateMission(first), stub.ReportDisturbance(second)
    relay.reset()
    relay.fault = lambda *_: (200, b"{}")
    server = served[0]
    server.kill()
    stub = server.start().stub
    assert (stub.CreateMission(first), stub.ReportDisturbance(second)) == answers
    next_door = booking("restart", "next door", NORTH)
    assert stub.ReportDisturbance(next_door).verdict == pb.VERDICT_ACCEPTED
    exported = stub.GetMission(pb.GetMissionRequest(mission_id="restart")).mission
    assert len(stub.Solve(pb.SolveRequest(mission=exported, options=EXACT)).plan.routes[0].visits) == 3
    assert not relay.asked
    error = refusal("UNAVAILABLE", stub.ReportDisturbance, booking("restart", "south", SOUTH))
    assert "'car'" in error.details() and "s3cret" not in error.details()
    assert_real_roads(network_of(stub, "restart"), osrm, {"north": NORTH, "next door": NORTH})


def test_each_routed_profile_gets_the_new_place_in_the_missions_unit(stub, osrm):
    mission = mission_at(town.EAST, unit="TIME_UNIT_MINUTE", name="minutes")
    mission.network.profiles.add(id="lorry", router="car")
    stub.CreateMission(creation(mission))
    stub.ReportDisturbance(booking("minutes", "north", NORTH))
    network, (seconds, _) = network_of(stub, "minutes"), osrm_table(osrm, [*KNOWN, NORTH])
    assert np.allclose([times(network), times(network.profiles[0])], seconds / 60, atol=0.002)
