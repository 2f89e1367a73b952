"""A router that is only a map."""

import os
import subprocess
import sys

import psutil
import pytest

from mstserver import InvalidInput, roads
from tests.roads import programs, town
from tests.roads.missions import filled, mission_at, times
from tests.support.servers import is_running, wait_until


def routers_of(pid):
    children = psutil.Process(pid).children(recursive=True)
    return [child for child in children if any("mstserver/maps" in word for word in _command(child))]


def _command(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []


def wait_until_gone(processes):
    wait_until(lambda: not any(map(is_running, processes)), 20)


def test_a_map_is_prepared_once_whatever_its_name(on_map, town_map, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    renamed = tmp_path / "my $town; 'map'"
    renamed.write_bytes(town_map.read_bytes())
    said = [[], []]
    for target, lines in zip((f"map:{renamed}", on_map), said, strict=True):
        with roads.Blocking([f"car={target}"], lines.append) as routers:
            routers.fill(mission_at(town.EAST))
    assert [line.split()[0] for line in said[0]] == ["Preparing", "Preparing", "Prepared"]
    assert not said[1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mstserver", renamed.name]


def test_osrm_listens_on_loopback_comes_back_after_a_crash_and_stops_with_us(on_map):
    with roads.Blocking([f"car={on_map}"]) as routers:
        routers.fill(mission_at(town.EAST))
        (first,) = (process for process in routers_of(os.getpid()) if process.name() == "osrm-routed")
        assert {link.laddr.ip for link in first.net_connections()} == {"127.0.0.1"}
        first.kill()
        routers.fill(mission := mission_at(town.EAST))
        assert times(mission.network)[0, 1] > 0
        running = routers_of(os.getpid())
    assert running
    wait_until_gone(running)


def test_osrm_stops_when_its_parent_is_killed(on_map):
    script = (
        "import asyncio, sys; from mstserver import roads\n"
        "async def main():\n"
        "    async with roads.Routers(sys.argv[1:]): print(flush=True); await asyncio.sleep(60)\n"
        "asyncio.run(main())"
    )
    with subprocess.Popen([sys.executable, "-c", script, f"car={on_map}"], stdout=subprocess.PIPE) as parent:
        try:
            parent.stdout.readline()
            running = routers_of(parent.pid)
        finally:
            parent.kill()
    assert running
    wait_until_gone(running)


@pytest.mark.parametrize(("length", "words"), [(0, "not an OpenStreetMap extract"), (300, "cannot prepare")])
def test_a_broken_map_is_refused_and_leaves_nothing_to_be_reused(
    on_map, town_map, map_cache, tmp_path, length, words
):
    broken = tmp_path / "broken.osm.pbf"
    broken.write_bytes(town_map.read_bytes()[:length])
    for _ in range(2):
        with pytest.raises(InvalidInput, match=words):
            filled(mission_at(town.EAST), f"car=map:{broken}")
    assert not list(map_cache.glob("mstserver/maps/*.partial"))


def test_the_extras_programs_are_found_off_the_path(on_map, monkeypatch, tmp_path):
    (tmp_path / "osrm").symlink_to(programs.program("osrm-routed").parents[1])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert times(filled(mission_at(town.EAST), f"car={on_map}").network)[0, 1] > 0


def test_an_unknown_vehicle_is_refused(on_map):
    with pytest.raises(InvalidInput, match="car, bicycle and foot"):
        filled(mission_at(town.EAST), f"car={on_map},vehicle=sledge")


@pytest.mark.parametrize(
    ("python", "advice"), [((3, 11), "only on Python 3.12"), ((3, 13), r"mstserver\[roads\]")]
)
def test_without_osrm_the_error_says_how_to_go_on(on_map, monkeypatch, tmp_path, python, advice):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "osrm", None)
    monkeypatch.setattr(sys, "version_info", python)
    with pytest.raises(InvalidInput, match=f"{advice}.*NAME=osrm:URL"):
        filled(mission_at(town.EAST), f"car={on_map}")
