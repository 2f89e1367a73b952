import pytest

from tests.roads import programs, town
from tests.roads.relay import before


@pytest.fixture(scope="session")
def town_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm.pbf"
    town.write(path)
    return path


@pytest.fixture(scope="session")
def osrm_data(town_map, tmp_path_factory):
    """As on a real map, the mainland is large enough for OSRM to prefer its roads to an island's."""
    return programs.prepare_osrm(town_map, tmp_path_factory.mktemp("osrm"), "--small-component-size", 20)


@pytest.fixture(scope="session")
def osrm(osrm_data):
    with programs.osrm(osrm_data) as url:
        yield url


@pytest.fixture(scope="session")
def valhalla(town_map):
    with programs.valhalla(town_map, most_pairs=60) as url:
        yield url


@pytest.fixture(scope="session")
def map_cache(tmp_path_factory):
    programs.program("osrm-routed")
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def on_map(town_map, map_cache, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(map_cache))
    return f"map:{town_map}"


@pytest.fixture(params=["osrm", "valhalla", "map"])
def car(request):
    """The spec of each kind of router."""
    if request.param == "map":
        return f"car={request.getfixturevalue('on_map')}"
    return f"car={request.param}:{request.getfixturevalue(request.param)}"


@pytest.fixture
def relay(osrm):
    with before(osrm) as relay:
        yield relay
