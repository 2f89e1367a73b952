"""A mission's matrices, from the real routers."""

import math

import numpy as np
import pytest

from mst.v1 import mission_pb2
from mstserver import InvalidInput, roads
from tests.roads import programs, town
from tests.roads.missions import distances, filled, location, mission_at, osrm_table, times
from tests.roads.relay import before


def faults(mission, *specs):
    unchanged = mission.SerializeToString()
    with pytest.raises(InvalidInput) as caught:
        filled(mission, *specs)
    assert mission.SerializeToString() == unchanged
    return {fault.field.removeprefix("mission."): fault.message for fault in caught.value.faults}


def test_roads_take_the_bridge_and_respect_the_one_way_street(car):
    network = filled(mission_at(town.EAST, town.ONE_WAY_START, town.ONE_WAY_END), car).network
    km, seconds = distances(network), times(network)
    # 500 m to the river, 1,000 m up, 800 m across, 1,000 m down and 100 m on. The crow flies 1.4 km.
    assert km[0, 1] == pytest.approx(3.4, abs=0.02)
    assert (km[2, 3], km[3, 2]) == pytest.approx((0.1, 0.7), abs=0.02)
    assert 20 < km[0, 1] / seconds[0, 1] * 3600 < 60
    assert not seconds.diagonal().any()


@pytest.mark.parametrize(("unit", "seconds"), [("TIME_UNIT_MINUTE", 60), ("TIME_UNIT_HOUR", 3600)])
def test_times_are_in_the_missions_unit(osrm, unit, seconds):
    network = filled(mission_at(town.EAST, unit=unit), f"car=osrm:{osrm}").network
    assert times(network) * seconds == pytest.approx(osrm_table(osrm, [town.WEST, town.EAST])[0], abs=0.01)


@pytest.mark.parametrize("limit", [3, 7, 100])
def test_a_table_in_parts_is_the_whole_table(osrm, osrm_data, limit):
    positions = town.addresses()[::-2]
    positions.append(positions[3])
    with programs.osrm(osrm_data, "--max-table-size", limit) as small:
        network = filled(mission_at(*positions), f"car=osrm:{small}").network
    seconds, km = osrm_table(osrm, [town.WEST, *positions])
    assert times(network) == pytest.approx(seconds)
    assert distances(network) == pytest.approx(km)


def test_valhallas_limit_is_learnt_from_one_refusal(valhalla, osrm):
    positions, statuses = town.addresses()[::3], []
    with before(valhalla) as relay:
        relay.fault = lambda status, body: (statuses.append(status) or status, body)
        network = filled(mission_at(*positions), f"car=valhalla:{relay.url}").network
    assert statuses == [400] + [200] * 9
    # The two weigh turns differently, and so may go round a block.
    assert distances(network) == pytest.approx(osrm_table(osrm, [town.WEST, *positions])[1], abs=0.45)


def test_the_verbose_answer_of_an_older_valhalla_is_read(valhalla):
    def verbose(answer):
        rows = zip(*(answer["sources_to_targets"][key] for key in ("durations", "distances")), strict=True)
        answer["sources_to_targets"] = [
            [{"time": time, "distance": km} for time, km in zip(*row, strict=True)] for row in rows
        ]

    with before(valhalla) as relay:
        relay.alter(verbose)
        old = filled(mission_at(town.EAST), f"car=valhalla:{relay.url}")
    assert old == filled(mission_at(town.EAST), f"car=valhalla:{valhalla}")


def test_every_bad_place_is_named_with_its_cause(car):
    mission = mission_at(town.EAST, town.FIELD, town.ISLAND, town.OVERSEAS, town.EAST, (600, 100))
    swapped = mission.network.locations[5]
    swapped.latitude, swapped.longitude = swapped.longitude, swapped.latitude
    found = faults(mission, car)
    assert list(found) == [f"network.locations[{i}]" for i in (2, 3, 4, 5)]
    field, island, overseas, swapped = found.values()
    assert "'p2'" in field and "1.5 km from any road" in field
    assert "'p3'" in island and "island" in island
    assert "island" in overseas
    assert "'p5'" in swapped and "swapped" in swapped


def test_a_file_with_both_columns_swapped_is_told_so(car):
    mission = mission_at(town.EAST)
    for place in mission.network.locations:
        place.latitude, place.longitude = place.longitude, place.latitude
    assert ["swapped" in message for message in faults(mission, car).values()] == [True, True]


def test_a_misplaced_base_is_blamed_and_not_its_customers(car):
    assert list(faults(mission_at(town.EAST, town.WEST, base=town.ISLAND), car)) == ["network.locations[0]"]
    assert list(faults(mission_at(town.ISLAND), car)) == ["network.locations[1]"]


def test_a_longer_way_to_the_road_can_be_allowed(car):
    assert distances(filled(mission_at(town.FIELD), f"{car},snap=1600").network)[0, 1] < 1.3


@pytest.mark.parametrize("kind", ["valhalla", "map"])
def test_an_island_with_a_team_of_its_own_is_no_fault(kind, valhalla, on_map):
    mission = mission_at(town.EAST, town.OVERSEAS)
    mission.network.locations.append(location("harbour", (0, 110_100)))
    mission.teams.add(id="islanders", start="harbour", end="harbour")
    seconds = times(filled(mission, f"car={on_map if kind == 'map' else f'valhalla:{valhalla}'}").network)
    assert np.isfinite(seconds).tolist() == [[a // 2 == b // 2 for b in range(4)] for a in range(4)]


def test_an_island_with_a_ferry_is_no_fault(car):
    mission = mission_at(town.EAST, town.ISLAND)
    mission.network.edges.add(origin="base", destination="p2", closed=True)
    assert list(faults(mission, car)) == ["network.locations[2]"]
    mission.network.edges[0].closed = False
    mission.network.edges[0].time.points.append(900)
    assert times(filled(mission, car).network)[0, 2] == math.inf


@pytest.mark.parametrize("kind", ["valhalla", "map"])
def test_each_profile_has_its_own_roads(kind, valhalla, on_map):
    target = on_map if kind == "map" else f"valhalla:{valhalla}"
    mission = mission_at(town.EAST, town.ISLET)
    mission.network.profiles.add(id="bike", router="bike")
    specs = f"car={target}", f"bike={target}"
    assert list(faults(mission, *specs)) == ["network.locations[2]"]
    mission.teams.add(id="courier", start="base", end="base", profile="bike")
    network = filled(mission, *specs).network
    assert distances(network)[0] == pytest.approx([0, 3.4, math.inf], abs=0.02)
    assert distances(network.profiles[0])[0] == pytest.approx([0, 1.4, 3.6], abs=0.02)


def test_roads_that_a_mission_has_are_kept_and_not_asked_for_again(relay):
    spec = f"car=osrm:{relay.url}"
    mission = filled(mission_at(town.EAST), spec)
    assert not roads.lacks_roads(mission) and len(relay.asked) == 1
    mission.network.matrix.samples[0].times[1] = 7
    assert len(filled(mission, spec).network.matrix.distances) == 4 and len(relay.asked) == 1
    mission.network.matrix.size = 2
    mission.network.locations.append(location("more", (700, 0)))
    assert times(filled(mission, spec).network)[0] == pytest.approx([0, 7, 29], abs=2)


def test_what_is_wrong_with_the_mission_is_said_before_any_request(relay):
    mission = mission_at(town.EAST, town.EAST, town.EAST)
    mission.ClearField("anchor")
    mission.network.profiles.add(id="bike", router=relay.url)
    mission.network.locations[1].ClearField("latitude")
    mission.network.locations[2].latitude = 122.4
    mission.network.locations[3].longitude = math.nan
    found = faults(mission, f"car=osrm:{relay.url}")
    assert list(found) == [
        "anchor",
        "network.profiles[0].router",
        "network.locations[1]",
        "network.locations[2].latitude",
        "network.locations[3]",
    ]
    assert "swapped" in found["network.locations[2].latitude"]
    assert not relay.asked


def test_tables_that_would_not_fit_are_refused_before_any_request(relay):
    mission = mission_at(*[town.EAST] * 8192)
    assert "8,193 places" in faults(mission, f"car=osrm:{relay.url}")["network.locations"]
    assert not relay.asked


def test_a_file_without_routers_adopts_them_by_name():
    mission = mission_pb2.Mission(
        network={"speed": 1, "profiles": [{"id": "bike"}, {"id": "van", "speed": 2}]}
    )
    roads.adopt(mission, ["car", "bike"])
    network = mission.network
    assert [(p.router, p.speed) for p in (network, *network.profiles)] == [("car", 0), ("bike", 0), ("", 2)]
    own_matrix = mission_pb2.Mission(network={"matrix": {"samples": [{"times": [0]}]}})
    roads.adopt(own_matrix, ["car"])
    assert not own_matrix.network.router
