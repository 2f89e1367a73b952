"""A technician's own token, on real roads."""

from pathlib import Path

import mst
from tests.cli.files import write
from tests.roads import town
from tests.roads.conftest import osrm, osrm_data, town_map
from tests.roads.missions import mission_at
from tests.support.servers import Server

__all__ = ["osrm", "osrm_data", "town_map"]

OFFICE, VAN = "a-secret-of-the-office-0123", "a-secret-of-the-van-012345"
TOKENS = f"""
office = {{secret = "{OFFICE}", access = "read-write"}}
van = {{secret = "{VAN}", access = "read-write", team = "van"}}
"""


def test_a_team_token_reports_and_follows_and_the_office_draws_the_roads(run, osrm, tmp_path, monkeypatch):
    """The commands need nothing that such a token is denied."""
    mission = mission_at(town.EAST)
    mission.orders[0].service.points.append(600)
    with Server(tmp_path, tokens=write("tokens.toml", TOKENS), router=f"car=osrm:{osrm}") as server:
        with mst.Client(server.address, token=OFFICE) as client:
            client.create_mission(mission, routes={"van": ["o1"]})
        monkeypatch.setenv("MST_SERVER", server.address)
        monkeypatch.setenv("MST_TOKEN", VAN)
        arrived = run(
            "disturb", "town", "-", "--at", "08:20", stdin="changes: [arrived: {order_id: o1, team_id: van}]"
        )
        assert arrived.status == 0, arrived.err
        followed = run("watch", "town", "--team", "van", "--count", 1)
        assert arrived.rows[1] == followed.rows[1] == "van: o1 08:20 (on site)"
        assert run("order", "town", "o1").rows[0] == "o1: on site, with van."
        assert run("plan", "town").status == 0

        monkeypatch.setenv("MST_TOKEN", OFFICE)
        credit = run("plan", "town", "--json", "--shapes").json["mapCredit"]
        assert run("report", "--live", "town", "--shapes", "--format", "map").status == 0
        drawn = Path("map.svg").read_text("utf-8")
        assert (drawn.count("<polyline"), credit in drawn) == (2, True)
        assert run("plan", "town", "--shapes").status == 2
