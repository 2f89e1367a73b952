"""Files with only coordinates, through the `mst` command and `mstserver.solve`."""

import json
from pathlib import Path

import polyline
import pytest

import mstserver
from tests.cli.conftest import run
from tests.roads import town
from tests.roads.missions import mission_at, osrm_table

__all__ = ["run"]

BRIDGE = pytest.approx(town.point(town.BRIDGE), abs=1e-5)


def write_sheets(*positions):
    rows = [f"job {n},{'{1},{0}'.format(*town.point(at))},10\n" for n, at in enumerate(positions, 1)]
    Path("orders.csv").write_text("order,latitude,longitude,service\n" + "".join(rows))
    longitude, latitude = town.point(town.WEST)
    Path("teams.csv").write_text(f"team,latitude,longitude,shift\nvan,{latitude},{longitude},8:00-17:00\n")
    return "orders.csv", "teams.csv", "--date", "2031-03-03"


def test_an_imported_day_plans_without_its_router_and_is_drawn_with_it(run, osrm, on_map):
    router = "--router", f"car={on_map}"
    assert run("import", *write_sheets(town.EAST), *router, "-o", "day.json").status == 0
    assert run("solve", "day.json", "--engine", "exact", "-o", "plan.json").status == 0
    visit = json.loads(Path("plan.json").read_text())["routes"][0]["visits"][0]
    driven = visit["arrival"]["points"][0] - visit["departure"]["points"][0]
    assert driven == pytest.approx(osrm_table(osrm, [town.WEST, town.EAST])[0][0, 1] / 60, abs=0.002)
    exported = run("export", "day.json", "plan.json", "--format", "geojson", *router)
    line = exported.json["features"][0]["geometry"]["coordinates"]
    assert any(tuple(point) == BRIDGE for point in line)
    assert "OpenStreetMap" in exported.out


def test_a_bad_place_in_a_sheet_is_named_by_its_row(run, osrm):
    sheets = write_sheets(town.EAST, town.ISLAND)
    result = run("import", *sheets, "--router", f"car=osrm:{osrm}", "-o", "day.json")
    assert result.status == 2 and not Path("day.json").exists()
    assert "orders.csv" in result.err and "row 3" in result.err and "island" in result.err


def test_a_vroom_file_with_only_coordinates(run, osrm):
    base = town.point(town.WEST)
    problem = {
        "vehicles": [{"id": 1, "start": base, "end": base}],
        "jobs": [{"id": 7, "location": town.point(town.EAST)}],
        "options": {"g": True},
    }
    Path("in.json").write_text(json.dumps(problem))
    result = run("solve", "in.json", "--router", f"car=osrm:{osrm}", "--engine", "exact", "-o", "out.json")
    assert result.status == 0, result.err
    (route,) = json.loads(Path("out.json").read_text())["routes"]
    seconds, km = osrm_table(osrm, [town.WEST, town.EAST])
    assert (route["duration"], route["distance"]) == pytest.approx((seconds.sum(), km.sum() * 1000), abs=2)
    assert any(point == BRIDGE for point in polyline.decode(route["geometry"], geojson=True))


def test_a_router_that_fails_leaves_no_plan_and_no_password(run, relay, monkeypatch):
    relay.fault = lambda *_: (401, b"")
    monkeypatch.setenv("MST_ROUTER", f"car=osrm:{relay.url.replace('//', '//ann:s3cret@')}")
    result = run("import", *write_sheets(town.EAST), "-o", "day.json")
    assert result.status and not Path("day.json").exists()
    assert "'car'" in result.err and "s3cret" not in result.err + result.out


def test_the_library_call_leaves_the_callers_mission_alone(valhalla):
    mission = mission_at(town.EAST)
    plan = mstserver.solve(mission, routers=[f"car=valhalla:{valhalla}"], road_shapes=True, engine="exact")
    assert plan.routes[0].distance == pytest.approx(6.8, abs=0.02) and len(plan.routes[0].shapes) == 2
    assert mission == mission_at(town.EAST)
