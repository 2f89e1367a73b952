"""A mission that cannot fit is refused before its tables are made, and one that can is not."""

import tracemalloc

import pytest

import mstserver
from mst.v1.mission_pb2 import Mission, Order, Team
from mst.v1.network_pb2 import Location
from mstserver import modelling
from mstserver.formats import read_instance
from mstserver.wire import size
from tests.formats.helpers import example, refusal, saved


def places(count, **network):
    mission = Mission(network={"speed": 1, **network})
    mission.network.locations.extend(Location(id=str(n), x=n, y=0) for n in range(count))
    return mission


@pytest.fixture
def two_gigabytes(monkeypatch):
    monkeypatch.setattr(size, "_memory", lambda: 2e9)


@pytest.mark.parametrize("call", [mstserver.solve, modelling.model_mission])
def test_the_libraries_refuse_60_000_places_in_little_memory(call):
    mission = places(60_000)
    tracemalloc.start()
    message = refusal(call, mission)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert message.startswith("mission.network.locations: 60,000 places are more than the limit of 50,000")
    assert peak < 20e6


def test_a_file_is_refused_before_its_places_are_read(tmp_path):
    path = saved(tmp_path, "m.json", {"network": {"locations": [{"unknown": 1}] * 60_000}})
    assert "60,000 places" in refusal(read_instance, path)


def test_the_servers_variable_raises_the_limit(monkeypatch):
    monkeypatch.setattr(size, "_memory", lambda: 64e9)
    monkeypatch.setenv("MST_MAX_LOCATIONS", "70000")
    size.need_room_for("places", 60_000)
    assert "the limit of 70,000" in refusal(size.need_room_for, "places", 70_001)


def test_memory_counts_the_tables_that_the_mission_needs(two_gigabytes):
    """More places than a server takes are still planned, where they fit."""
    size.need_room(places(20_000))
    uncertain = places(20_000, spread={"points": [1, 1, 2]})
    assert "need at least 3.2 GB of memory, and there are 2.0 GB" in refusal(size.need_room, uncertain)
    crowded = Mission(orders=[Order()] * 30_000, teams=[Team()] * 20_000)
    assert "30,000 orders for 20,000 teams need" in refusal(size.need_room, crowded)


def test_a_reader_refuses_before_it_builds_a_matrix(tmp_path, two_gigabytes):
    text = example("windows.vrp").replace("DIMENSION : 5", "DIMENSION : 11000")
    assert "DIMENSION: 11,000 places need" in refusal(read_instance, saved(tmp_path, "p.vrp", text))
