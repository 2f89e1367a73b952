"""From a firm's sheets to a week, its day sheets, and tomorrow's sheet on a live mission."""

import csv
import json
import uuid
from pathlib import Path

import icalendar
import pytest

from tests.cli.files import write
from tests.formats.helpers import EXAMPLES

TEAMS = "Engineer,Home Lat,Home Long,Shift,Working Days\nAnn,53.8,-1.55,8:00-17:00,Mon-Fri\n"
HEAD = "Job No,Date,Slot,Customer,Site,Lat,Long,Est. Time (mins)\n"
FIRST = HEAD + "J1,01/03/2027,AM,Mrs Lee,,53.81,-1.5,60\nJ2,02/03/2027,PM,Mr Roy,,53.82,-1.5,60\n"
NEXT = HEAD + (
    "J2,02/03/2027,PM,Mr Roy,,53.82,-1.5,60\n"
    "long,03/03/2027,AM,The Mill,mill,53.83,-1.5,300\n"
    "J3,03/03/2027,PM,The Mill,mill,,,60\n"
    "J9,25/06/2027,AM,Far off,,53.84,-1.5,30\n"
    "J4,04/03/2027,AM,Ms Kay,,53.84,-1.5,30\n"
)
OPTIONS = ("--speed", "25", "--date", "2027-03-01", "--zone", "Europe/London")
QUICKLY = ("--engine", "exact", "--threads", "1")


def imported(run, *more):
    sheets = write("jobs.csv", FIRST), write("teams.csv", TEAMS)
    assert run("import", *sheets, *OPTIONS).status == 2
    return run("import", *sheets, *OPTIONS, "--mapping", "jobs.mapping.yaml", "-o", "week.json", *more)


def test_a_failed_import_drafts_a_mapping_and_never_replaces_one(run):
    result = imported(run)
    assert (result.out, "kept as labels, which do not affect the plan: 'Customer'" in result.err) == (
        "Imported 2 orders and 1 team.\n",
        True,
    )
    Path("jobs.mapping.yaml").write_text("dates: day first\n")
    assert (
        "there is a mapping in jobs.mapping.yaml already"
        in run("import", "jobs.csv", "teams.csv", *OPTIONS).err
    )
    assert (
        "orders.values.Slot"
        in run("import", "jobs.csv", "teams.csv", *OPTIONS, "--mapping", "jobs.mapping.yaml").err
    )
    assert Path("jobs.mapping.yaml").read_text() == "dates: day first\n"
    assert run("import", "jobs.csv", "teams.csv", *OPTIONS, "--mapping", "new.yaml").status == 2
    assert "AM: 8:00-12:00" in Path("new.yaml").read_text()


def test_a_week_is_solved_and_exported_whole_or_by_the_day(run):
    imported(run)
    assert run("solve", "week.json", *QUICKLY, "-o", "plan.json").status == 0

    def visits(*flags):
        rows = csv.DictReader(run("export", "week.json", "plan.json", *flags).out.splitlines())
        return [
            (row["order"], row["start_likely"][:13], row["label: Customer"]) for row in rows if row["stop"]
        ]

    assert visits() == [("J1", "2027-03-01 08", "Mrs Lee"), ("J2", "2027-03-02 12", "Mr Roy")]
    assert visits("--date", "tue") == visits()[1:]
    run("export", "week.json", "plan.json", "--team", "Ann", "-o", "ann.ics")
    events = icalendar.Calendar.from_ical(Path("ann.ics").read_bytes()).walk("VEVENT")
    assert [(event["summary"], event.start.day) for event in events] == [
        ("J1, Mrs Lee", 1),
        ("J2, Mr Roy", 2),
    ]
    assert (
        "did you mean 'Ann'?" in run("export", "week.json", "plan.json", "--team", "Anne", "-o", "a.html").err
    )


def test_the_manuals_week_puts_the_flexible_job_beside_its_neighbour(run):
    week = json.loads(run("solve", EXAMPLES / "week.yaml", *QUICKLY, "--format", "plan").out)
    plans = [week["plan"], *week["laterPlans"]]
    days = {visit["order"]: plan["date"] for plan in plans for visit in plan["routes"][0].get("visits", [])}
    assert days == {"pump": "2027-03-01", "boiler": "2027-03-03", "meter": "2027-03-03"}


@pytest.fixture
def add(remote):
    """Imports a sheet into a live week that began with the first."""
    name = uuid.uuid4().hex
    imported(remote, "--id", name)
    assert remote("create", "week.json", *QUICKLY).status == 0

    def run(text, *flags):
        words = (
            "--live",
            name,
            "--mapping",
            "jobs.mapping.yaml",
            "--at",
            "2027-03-01T07:00",
            "--time-limit",
            "3",
        )
        return remote("import", write("next.csv", text), *words, *flags)

    run.orders = lambda: {
        row["order"]: row["start_likely"][:10]
        for row in csv.DictReader(remote("export", "--live", name, "--week").out.splitlines())
        if row["order"]
    }
    return run


def test_tomorrows_sheet_adds_what_fits_and_twice_adds_nothing(add):
    """The order that does not fit is the one that brings the mill's coordinates."""
    before = add.orders()
    assert "It would add 3 of 4 new orders" in add(NEXT, "--validate-only").out
    assert add.orders() == before
    result = add(NEXT)
    assert (
        result.status,
        "Added 3 of 4 new orders." in result.out,
        "Refused long" in result.out.replace(":", ""),
    ) == (3, True, True)
    assert add.orders() == before | {"J3": "2027-03-03", "J4": "2027-03-04"}
    again = add(NEXT.replace("long,03/03/2027,AM,The Mill,mill,53.83,-1.5,300\n", ""))
    assert (again.status, again.out, "Warning" in again.err) == (0, "There is nothing new to add.\n", False)


def test_a_row_that_differs_from_the_missions_order_is_not_passed_over_in_silence(add):
    result = add(FIRST.replace("02/03/2027", "04/03/2027"))
    assert "row 3, column A (Job No): the mission has 'J2' already, with another day" in result.err
    assert add.orders()["J2"] == "2027-03-02"
    assert "has other coordinates in the live mission" in add(HEAD + "J5,04/03/2027,AM,,J1,50,0,30\n").err
    assert "--speed: is for a new mission" in add(NEXT, "--speed", "9").err


def test_later_in_the_week_a_day_that_is_over_is_named_by_its_row(add):
    """An order for any day takes one of those that are left."""
    sheet = FIRST + "J5,,Any,,,53.8,-1.5,30\n"
    assert add(sheet, "--at", "2027-03-02T07:00", "--days", "5").status == 0
    result = add(sheet + "J6,01/03/2027,AM,,,53.8,-1.5,30\n", "--at", "2027-03-02T07:00")
    assert (result.status, "next.csv, row 5, column B (Date): " in result.err) == (2, True)
