import csv
import io
import json

import pytest

import mstserver
from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import VISIT_STATUS_EN_ROUTE, VISIT_STATUS_FAILED, Plan
from mstserver.formats import plan_csv, plan_geojson, read_instance
from mstserver.formats.messages import to_message
from mstserver.report import Step
from mstserver.report.day_sheets import day_sheets
from tests.formats.helpers import EXAMPLES, checked, refusal

ANCHOR = {"start": "2027-03-01T00:00:00+01:00", "unit": "minute", "zone": "Europe/Warsaw"}


def planned(team="van", order="boiler", **changes):
    """A joint visit, a break on the way home, an idle team and an unserved order."""
    content = {
        "network": {
            "locations": [
                {"id": "base", "latitude": 52, "longitude": 21},
                {"id": "school", "latitude": 52.1, "longitude": 21.2},
                {"id": "nowhere"},
            ],
            "edges": [{"origin": "base", "destination": "school", "time": [8, 10, 15], "both_ways": True}],
        },
        "teams": [
            {
                "id": team,
                "start": "base",
                "end": "base",
                "breaks": [{"duration": 5, "windows": [{"open": 72, "close": 87}]}],
            },
            {"id": "mate", "start": "base"},
            {"id": "idle", "start": "base"},
        ],
        "orders": [
            {
                "id": order,
                "location": "school",
                "service": [20, 20, 30],
                "min_teams": 2,
                "windows": [{"open": 50}],
            },
            {"id": "lost", "location": "nowhere", "qualifications": ["diving"]},
        ],
    }
    mission = to_message(content | changes, Mission, "mission")
    response = checked(mission, {team: [order], "mate": [order]})
    assert response.valid
    return mission, response.plan


def rows(mission, plan):
    return list(csv.DictReader(io.StringIO(plan_csv(mission, plan))))


def test_the_sheet_has_a_row_for_all_that_happens():
    """In each team's order, and then the unserved."""
    mission, plan = planned()
    table = rows(mission, plan)
    assert [(row["team"], row["kind"], row["order"], row["with"]) for row in table] == [
        *[("van", "take-off", "", ""), ("van", "visit", "boiler", "mate")],
        *[("van", "break", "", ""), ("van", "return", "", "")],
        *[("mate", "take-off", "", ""), ("mate", "visit", "boiler", "van")],
        *[("mate", "done", "", ""), ("", "unserved", "lost", "")],
    ]
    assert [table[1][f"arrival_{figure}"] for figure in ("earliest", "likely", "latest")] == [
        "43",
        "45",
        "50",
    ]
    assert table[-1]["reason"] == plan.unserved[0].reason.message


def test_an_anchored_mission_gets_local_times():
    """The sheet has them as spreadsheets read them, and GeoJSON with their offset."""
    mission, plan = planned(anchor=ANCHOR)
    assert rows(mission, plan)[1]["finish_latest"] == "2027-03-01 01:20:00"
    visit = json.loads(plan_geojson(mission, plan))["features"][1]["properties"]
    assert visit["finish_latest"] == "2027-03-01T01:20:00+01:00"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(1)", " =1", '"=1', "a;=1", "a,=1", "＝1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_text_becomes_a_formula(text, delimiter):
    """Whichever delimiter the spreadsheet splits lines at."""
    sheet = plan_csv(*planned(team=text, order=text))
    cells = [cell for row in csv.reader(io.StringIO(sheet), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]
    assert next(csv.DictReader(io.StringIO(sheet)))["team"].replace("'", "") == text


def test_geojson_has_longitude_first_and_loses_no_order():
    """An order without coordinates is a feature without geometry."""
    base, school = [21, 52], [21.2, 52.1]
    features = json.loads(plan_geojson(*planned(order='"}')))["features"]
    assert [(f["properties"]["kind"], f["properties"].get("order"), f["geometry"]) for f in features] == [
        ("route", None, {"type": "LineString", "coordinates": [base, school, base]}),
        ("visit", '"}', {"type": "Point", "coordinates": school}),
        ("route", None, {"type": "LineString", "coordinates": [base, school]}),
        ("visit", '"}', {"type": "Point", "coordinates": school}),
        ("unserved", "lost", None),
    ]


def test_geojson_is_refused_off_the_earth():
    """Coordinates on a plane would land in the sea."""
    mission, plan = planned()
    for place in mission.network.locations:
        place.ClearField("latitude")
    assert "needs latitudes and longitudes" in refusal(plan_geojson, mission, plan)


def test_further_columns_come_last_and_only_where_the_plan_has_something_for_them():
    """A script that reads the first eighteen by position keeps working."""
    mission, plan = planned()
    plain = list(rows(mission, plan)[0])
    assert (len(plain), plain[-1]) == (18, "reason")
    mission.orders[0].labels["Customer"] = "=Mrs Lee"
    van, mate = (route.visits[0] for route in plan.routes[:2])
    van.status, van.reported, mate.status = VISIT_STATUS_FAILED, True, VISIT_STATUS_EN_ROUTE
    table = rows(mission, plan)
    assert list(table[0]) == [*plain, "status", "reported", "label: Customer"]
    assert [[row[name] for name in ("status", "reported", "with")] for row in table if row["stop"]] == [
        *(["failed", "yes", ""], ["en route", "no", ""])
    ]
    assert table[1]["label: Customer"] == "'=Mrs Lee"
    visit = json.loads(plan_geojson(mission, plan))["features"][1]["properties"]
    assert (visit["status"], visit["reported"], visit["labels"]) == ("failed", True, {"Customer": "=Mrs Lee"})


def test_the_days_of_a_week_follow_each_other():
    mission, plan = planned()
    second = Plan(cycle=2, unserved=plan.unserved)
    table = list(csv.DictReader(io.StringIO(plan_csv(mission, plan, [(mission, second)]))))
    assert [(row["cycle"], row["order"]) for row in table[-2:]] == [("1", "lost"), ("2", "lost")]
    features = json.loads(plan_geojson(mission, plan, [(mission, second)]))["features"]
    assert [feature["properties"]["cycle"] for feature in features] == [1] * 5 + [2]


def test_refills_and_cargo_show_what_is_on_board():
    def table(name):
        mission = read_instance(EXAMPLES / name).mission
        plan = mstserver.solve(mission, engine="exact", threads=1)
        lines = [line for sheet in day_sheets([Step(mission, plan)]) for line in sheet.lines]
        return [(row["kind"], row["load"], row.get("cargo")) for row in rows(mission, plan)], lines

    reloads, lines = table("reloads.vrp")
    assert [row[:2] for row in reloads] == [
        *[("take-off", "5"), ("visit", "0"), ("refill", "5"), ("visit", "0"), ("return", "")]
    ]
    assert (lines[2].title, lines[2].notes) == ("Reload", ["on board: 5"])
    shipments, lines = table("shipments.txt")
    assert shipments[1:3] == [("visit", "10", "2"), ("visit", "0", "")]
    assert lines[1].notes == ["on board after: 10, cargo for 2"]
