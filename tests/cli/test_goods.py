"""Refills, cargo and itemised costs, in the table and in the report."""

from pathlib import Path
from xml.etree import ElementTree

from tests.cli.files import write

# The van holds one boiler, so it must come back for the second. The parcel takes no room.
MISSION = """
network:
  speed: 1
  locations: [{id: depot, x: 0, y: 0}, {id: a, x: 10, y: 0}, {id: b, x: 20, y: 0}]
teams:
  - id: van
    start: depot
    end: depot
    capacity: [1]
    fixed_cost: 100
    costs: {distance: 0.5}
    refills: [{location: depot, duration: 15}]
orders:
  - {id: first, location: a, delivery: [1], service: 10, setup: 5, windows: [{close: 30}]}
  - {id: collect, location: a, service: 5, windows: [{close: 35}]}
  - {id: second, location: b, delivery: [1], service: 10, windows: [{close: 85}]}
  - {id: drop, location: b, service: 5, windows: [{open: 85}]}
links:
  - {first: collect, second: drop, shipment: true}
  - {first: first, second: collect, min_lag: 1}
"""


def test_the_table_has_the_refill_the_load_and_the_parts_of_the_cost(run):
    """Every figure follows from three places ten apart."""
    rows = run("solve", write("m.yaml", MISSION), "--engine", "exact").rows
    assert rows[:8] == [
        "Team Stop Location Window Start Finish On board Notes",
        "van (take-off) depot 0 1",
        "first a 0 to 30 10 25 0 set-up 5",
        "collect a 0 to 35 25 30 0, cargo for drop",
        "(refill) depot 40 55 1",
        "second b 0 to 85 75 85 0, cargo for drop",
        "drop b from 85 85 90 0",
        "(return) depot 110 distance 60",
    ]
    assert rows[-2].endswith("Cost 190 (driving 60, distance 30, fixed 100).")


def test_the_report_has_them_too(run):
    """The refill is on the ribbon and in the table, and the map has the drive back for it."""
    run("solve", write("m.yaml", MISSION), "--engine", "exact", "-o", "plan.json")
    assert run("report", "m.yaml", "plan.json").status == 0
    text = Path("report.html").read_text("utf-8")
    page = ElementTree.fromstring(text[text.index("<main") : text.index("<script")])

    def rows(kind):
        return [" ".join(row.itertext()) for row in page.iterfind(f".//details[@class='{kind}']//tbody/tr")]

    assert rows("costs") == ["Driving 60 32%", "Distance 30 16%", "Fixed 100 53%"]
    assert rows("visits")[1:3] == [
        "van collect 0 to 35 25 30 0, cargo for drop",
        "van refill at depot 40 55 1",
    ]
    assert page.findtext(".//*[@class='refill']/{*}title").startswith("Refill at depot from 40")
    assert len(page.findall(".//*[@data-team='van']//*[@class='line']")) == 4
