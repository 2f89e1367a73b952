"""A firm's sheets as they are: their headings, words and days, and what is unlikely to be meant."""

import datetime as dt
import random
import re

import pytest
import yaml

from mst.v1.mission_pb2 import TRACKING_REPORTS, Link, Order, Team
from mstserver import InvalidInput
from mstserver.formats.messages import to_message
from mstserver.formats.sheets import NeedsMapping, import_mission, vocabulary, wording
from tests.formats.helpers import CASES, ROOT, refusal, saved

MONDAY = dt.date(2027, 3, 1)
ORDERS = "Job,Lat,Long,Duration\nJ1,53.81,-1.5,60\n"
TEAMS = "Team,Lat,Long,Shift,Working days\nT1,53.8,-1.55,8:00-17:00,Mon-Fri\n"
OPTIONS = {"speed": 25, "date": MONDAY, "zone": "Europe/London"}


@pytest.fixture
def imported(tmp_path):
    """Sheets are text, or the names of cases. `remarks` then has what the import said."""

    def run(orders=ORDERS, teams=TEAMS, mapping=None, **options):
        paths = [
            saved(tmp_path, name, text) if "\n" in text else CASES / text
            for name, text in (("o.csv", orders), ("t.csv", teams))
        ]
        run.remarks = []
        mapping = mapping and saved(tmp_path, "m.yaml", mapping)
        return import_mission(*paths, mapping=mapping, remark=run.remarks.append, **OPTIONS | options)

    return run


def widened(sheet, **columns):
    """The sheet with more columns. An underscore in a name is a space."""
    head, *rows = sheet.splitlines()
    cells = "".join(f',"{value}"' for value in columns.values())
    return (
        "\n".join(
            [",".join([head, *(name.replace("_", " ") for name in columns)]), *(row + cells for row in rows)]
        )
        + "\n"
    )


def drafted(call, *arguments, **options):
    with pytest.raises(NeedsMapping) as caught:
        call(*arguments, **options)
    return caught.value.draft


def test_a_repair_firms_week_needs_only_the_draft(imported):
    """The same from its CSV files and from its workbook."""
    draft = drafted(imported, "jobs.csv", "engineers.csv")
    assert yaml.load(draft, yaml.BaseLoader)["orders"]["values"] == {
        "Priority": {"Normal": "10", "High": "100"},
        "Slot": {"AM": "8:00-12:00", "PM": "12:00-17:00"},
    }
    week = imported("jobs.csv", "engineers.csv", draft)
    assert not [line for line in imported.remarks if line.startswith("Warning")]
    assert (
        week
        == imported("week.xlsx", "week.xlsx", draft)
        == imported("jobs.csv", "engineers.csv", draft, date=None)
    )
    assert (len(week.orders), week.period, week.horizon) == (175, 1440, 7)
    assert (week.tracking, week.grace.late, week.max_moves) == (TRACKING_REPORTS, 120, 3)
    assert (week.orders[0].date, week.orders[0].last_date) == ("2027-03-01", "2027-03-05")
    labels = {"Job Type": "Repair", "Customer Name": "Customer 1005", "Address 1": "8 Example Road"}
    labels |= {"Post Code": "ZZ7 9ZZ", "Tel No": "07700 900005", "Part to collect?": "N"}
    assert week.orders[4] == Order(
        id="J1005",
        location="J1005",
        service={"points": [75]},
        windows=[{"open": 720, "close": 1020}],
        qualifications=["Gas"],
        priority=100,
        min_teams=1,
        date="2027-03-01",
        labels=labels | {"Engineer Notes": "Key safe, ring first"},
    )
    on_holiday, part_time = week.teams[2], week.teams[7]
    assert [(day.date, day.off) for day in on_holiday.exceptions] == [("2027-03-03", True)]
    assert (on_holiday.max_overtime, on_holiday.costs.overtime) == (120, 0.5)
    assert [day.off for day in part_time.roster] == [False, False, True, False, True, True, True]
    assert (part_time.max_overtime, len(part_time.breaks)) == (0, 0)


ORDER_HEADINGS = {
    "order": (
        "Job No|Job Ref|Work Order Number|Visit ID|Call ref|Consignment No|Drop #|Delivery No|BookingRef"
    ),
    "service": (
        "Est. Time (mins)|Time on site|Visit length|Call duration|Duration mins|Job time (h)|Unload time"
        "|Drop time (mins)|Usual duration"
    ),
    "windows": "Slot|Time slot|Delivery window|Arrival Window|AM/PM",
    "time": "Call time|Visit Time|Appointment time",
    "from": "Earliest start|Window opens|Not before|Deliver from",
    "to": "Finish by|Deliver by|Window closes",
    "date": "Visit date|Delivery Date|Appt Date|Start date",
    "last date": "Due date|Due by|Complete by",
    "min teams": (
        "Engineers Req'd|No. of Carers|Carers needed|Crew size|Staff needed|2 Man|Double handed|Number of "
        "engineers"
    ),
    "skills": "Skills Required|Trade|Qualifications needed|Training required",
    "pinned teams": "Assigned to|Allocated engineer|Driver",
    "preferred teams": "Preferred carer|Regular Carer|Usual carer",
    "latitude": "Site Lat|Drop latitude",
    "pickup longitude": "Collection Long",
    "delivery": "Weight (kg)|Weight kg|Pallets|No. of parcels",
    "repeats": "Frequency|Visit days",
}
TEAM_HEADINGS = {
    "team": "Engineer|Carer ID|Driver|Staff No|Van",
    "skills": "Tickets|Competencies|Skill set",
    "latitude": "Home Lat|Depot Latitude",
    "to": "Finish Time|Shift ends",
    "break": "Lunch (mins)|Lunch break|Break length",
    "working days": "Working Days|Days|Days worked",
    "holidays": "Holiday|Annual leave|Days off",
    "max overtime": "Max Overtime (h)|Max OT",
    "overtime rate": "OT Rate|Overtime pay",
    "capacity": "Payload (kg)|Max weight (kg)|Pallet capacity|Max pallets",
    "max duration": "Max hours|Max hours per day",
    "max distance": "Max miles|Max distance (km)",
    "distance rate": "Cost per mile",
    "monday": "Mon|Monday hours",
}


@pytest.mark.parametrize(
    ("sheet", "headings"),
    [(vocabulary.ORDER_SHEET, ORDER_HEADINGS), (vocabulary.TEAM_SHEET, TEAM_HEADINGS)],
    ids=["orders", "teams"],
)
def test_headings_are_known_by_their_words(sheet, headings):
    expected = {title: name for name, titles in headings.items() for title in titles.split("|")}
    found = {title: wording.by_name(title, sheet) or wording.by_words(title, sheet) for title in expected}
    assert {title: meaning and meaning.name for title, meaning in found.items()} == expected


def test_a_heading_that_resembles_no_rule_is_a_label_and_one_notice_lists_them(imported):
    titles = (
        "Colour|Invoice No|Key safe code|Date of birth|Delivery instructions|Flat|State|Price|Service user"
        "|Job Type|Boiler make|Last service date"
    )
    labels = dict.fromkeys(titles.split("|"), "x")
    assert imported(widened(ORDERS, **labels)).orders[0].labels == labels
    [notice] = [line for line in imported.remarks if "labels" in line]
    assert all(repr(title) in notice for title in labels)


@pytest.mark.parametrize(
    "title",
    [
        "Priorty",
        "Skils",
        "Dtae",
        "Time spent",
        "Vehicle type",
        "Order value",
        "Must finish before",
        "Travel (mins)",
    ],
)
def test_a_heading_that_resembles_a_rule_is_an_error_until_the_mapping_says(imported, title):
    orders = widened(ORDERS, **{title: "1"})
    assert f"column E ({title}): is not a known column" in refusal(imported, orders)
    assert title in yaml.load(drafted(imported, orders), yaml.BaseLoader)["orders"]["columns"]
    assert imported(orders, mapping=f"orders: {{columns: {{{title}: label}}}}").orders[0].labels == {
        title: "1"
    }


def test_a_sheet_in_another_language_gets_a_draft_to_fill_in(imported):
    orders = "Auftrag;Breite;Länge;Dauer;Kunde: Name\nA1;53,81;-1,5;1,5;Müller\n"
    draft = drafted(imported, orders)
    assert "orders.defaults.service: is still '?'" in refusal(imported, orders, mapping=draft)
    for old, new in {"Auftrag": "order", "Breite": "lat", "Länge": "lon", "Dauer": "service (h)"}.items():
        draft = draft.replace(f"{old}: label", f"{old}: {new}")
    [order] = imported(orders, mapping=draft.replace('service: "?"', "setup: 5")).orders
    assert (order.id, order.service.points, order.setup.points, order.labels) == (
        "A1",
        [90],
        [5],
        {"Kunde: Name": "Müller"},
    )


def test_the_manuals_mapping_does_what_it_says(imported):
    page = (ROOT / "docs" / "spreadsheets.md").read_text("utf-8")
    orders = "Job,Lat,Long,Kind,Slot,Priority,Time spent\nJ1,53.81,-1.5,annual service,am,High,7\n"
    mission = imported(orders, widened(TEAMS, Lunch=30), page.partition("```yaml\n")[2].partition("```")[0])
    expected = {"id": "J1", "location": "J1", "service": 60, "windows": [{"open": 480, "close": 780}]}
    expected |= {"priority": 100, "start_only": True, "date": "2027-03-01"}
    assert mission.orders[0] == to_message(expected, Order, "expected")
    assert (mission.teams[0].breaks[0].windows[0].close, mission.grace.late, mission.max_moves) == (
        840,
        60,
        3,
    )


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ("order: {}", "m.yaml, order: is not a known field; did you mean 'orders'?"),
        (
            "orders: {columns: {Duration: servce}}",
            "m.yaml, orders.columns.Duration: there is no column 'servce'",
        ),
        ("orders: {values: {Duration: {60: long}}}", "(the mapping gives that for this cell)"),
        ("orders: {defaults: {priority: top}}", "m.yaml, orders.defaults.priority: 'top' is not a number"),
        ("dates: british", "m.yaml, dates: should be 'day first' or 'month first'"),
        ("mission: {max_move: 1}", "m.yaml, mission.max_move: is not a field"),
        ("mission: {risk: 2}", "m.yaml, mission.risk: must be from 0 to 1"),
        ("mission: {teams: []}", "m.yaml, mission.teams: comes from the sheets"),
    ],
)
def test_a_faulty_mapping_is_named(imported, mapping, words):
    assert words in refusal(imported, mapping=mapping)


def days_of(mission):
    return [f"{order.date[5:]} {order.last_date[5:]}".strip() for order in mission.orders]


def dated(*dates):
    return "Job,Lat,Long,Duration,Date\n" + "".join(
        f'J{n},53.81,-1.5,60,"{date}"\n' for n, date in enumerate(dates)
    )


@pytest.mark.parametrize(
    ("dates", "options", "days"),
    [
        (
            ["2027-03-02", "2 Mar 2027", "Tue 2nd March", "March 2, 2027", "02-Mar-27", "tue", "20270302"],
            {},
            ["03-02"] * 7,
        ),
        (
            ["2027-03-02 - 2027-03-04", "2 Mar to 4 Mar", "Tue-Thu", "Any"],
            {},
            ["03-02 03-04"] * 3 + ["03-01 03-04"],
        ),
        (["02/03/2027", "15/03/2027"], {}, ["03-02", "03-15"]),
        (["03/02/2027", "3/15/27"], {}, ["03-02", "03-15"]),
        (["03/01/2027", "03/02/2027"], {}, ["03-01", "03-02"]),
        (["Fri 02/04/2027"], {}, ["04-02"]),
        (["04/03/2027"], {"day_first": False}, ["04-03"]),
        (["2027-02-20 to 2027-03-02", ""], {"days": 14}, ["03-01 03-02", "03-01 03-14"]),
    ],
)
def test_dates_as_people_write_them(imported, dates, options, days):
    assert days_of(imported(dated(*dates), **options)) == days


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["04/03/2027"], "'04/03/2027' could be 4 March or 3 April; say which comes first (--dates"),
        (["02/03/2027"], "could be 3 February or 2 March"),
        (["13/03/2027", "03/14/2027", "04/03/2027"], "could be 4 March or 3 April"),
        (["30 Feb 2027"], "there is no such day"),
        (["Mon 2 Mar 2027"], "there is no such day"),
        (["26 Feb 2027"], "2027-02-26 is before the mission's first day"),
        (["5 Mar - 3 Mar"], "ends on 2027-03-03, before it begins"),
        (["Mon, Wed"], "lists several days"),
        (["46448"], "a spreadsheet's number for a date"),
        (["next week"], "is not a date or a range of days"),
    ],
)
def test_a_doubtful_date_is_named(imported, dates, words):
    message = refusal(imported, dated(*dates))
    assert "column E (Date): " in message
    assert words in message


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        ({"Frequency": "Mon, Wed & Fri"}, {"recurrence": {"every": 7, "weekdays": ["mon", "wed", "fri"]}}),
        ({"Repeats": "every 3 days", "Same carer": "y"}, {"recurrence": {"every": 3, "same_team": True}}),
        (
            {"Repeats": "fortnightly", "Date": "2027-02-23"},
            {"date": "2027-03-09", "recurrence": {"every": 14}},
        ),
        (
            {"Repeats": "every 2 weeks on Tue", "Date": "2027-02-22"},
            {"recurrence": {"every": 14, "days": [9]}},
        ),
        (
            {"Due date": "Thu", "Delay cost": 5, "Carry over": 2},
            {"last_date": "2027-03-04", "delay_cost": 5, "carry_over": 2},
        ),
        (
            {"From": "2027-03-03 9:00", "To": "2027-03-03 11:00"},
            {"date": "2027-03-03", "windows": [{"open": 540, "close": 660}]},
        ),
        (
            {"From": "2027-03-03 9:00", "To": "2027-03-04 11:00"},
            {
                "date": None,
                "windows": [{"open_at": "2027-03-03T09:00:00Z", "close_at": "2027-03-04T11:00:00Z"}],
            },
        ),
        (
            {"Call time": "9:00", "Tolerance": 15},
            {"windows": [{"open": 525, "close": 555}], "start_only": True},
        ),
        ({"Start time": "9:00"}, {"windows": [{"open": 540, "close": 540}], "start_only": True}),
        ({"Arrive by": "9:00"}, {"windows": [{"close": 540}], "start_only": True}),
        ({"Double handed": "Yes"}, {"min_teams": 2}),
        ({"Set-up time": 10, "Release": "9:30", "Value": "£80"}, {"setup": 10, "release": 570, "value": 80}),
        (
            {"Preferred carer": "T1", "Service for t1": "45 min"},
            {"preferred_teams": ["T1"], "preference_cost": 30, "service_by_team": {"T1": 45}},
        ),
    ],
)
def test_each_column_of_an_order_reaches_its_field(imported, columns, fields):
    plain = {"id": "J1", "location": "J1", "service": 60, "date": "2027-03-01"}
    assert imported(widened(ORDERS, **columns)).orders[0] == to_message(plain | fields, Order, "expected")


@pytest.mark.parametrize(
    ("columns", "fields"),
    [
        (
            {"Tue": "9-13", "Wed": "off", "Sat": "yes"},
            {
                "roster": [
                    {},
                    {"shift": {"open": 540, "close": 780}},
                    {"off": True},
                    {},
                    {},
                    {},
                    {"off": True},
                ]
            },
        ),
        (
            {"Leave": "1 Jan 2027; 26 Feb - 2 Mar, 2027-03-09"},
            {
                "exceptions": [
                    {"date": "2027-03-01", "last_date": "2027-03-02", "off": True},
                    {"date": "2027-03-09", "off": True},
                ]
            },
        ),
        (
            {"Holiday from": "2 Mar", "Holiday to": "4 Mar"},
            {"exceptions": [{"date": "2027-03-02", "last_date": "2027-03-04", "off": True}]},
        ),
        (
            {"Lunch": 30, "Lunch window": "12-14"},
            {"breaks": [{"duration": 30, "windows": [{"open": 720, "close": 840}]}]},
        ),
        ({"Max OT (h)": 1}, {"max_overtime": 60, "grace": {"overtime": 0}, "costs": {"overtime": 1.5}}),
        (
            {"Driving rate": "30 €", "Hourly rate": 15, "Cost per km": 0.4},
            {"costs": {"driving": 0.5, "working": 0.25, "distance": 0.4}},
        ),
        ({"Max miles": 100, "Max driving (h)": 4}, {"max_distance": 160.9344, "max_driving": 240}),
        (
            {"Payload (kg)": 900, "Stock (kg)": 20, "Reloads": "yes", "Reload time": 20, "Max reloads": 2},
            {
                "capacity": [900],
                "stock": [20],
                "refills": [{"location": "T1 base", "duration": 20}],
                "max_refills": 2,
            },
        ),
    ],
)
def test_each_column_of_a_team_reaches_its_field(imported, columns, fields):
    plain = {"id": "T1", "start": "T1 base", "end": "T1 base", "shift": {"open": 480, "close": 1020}}
    plain["roster"] = [{}] * 5 + [{"off": True}] * 2
    assert imported(teams=widened(TEAMS, **columns)).teams[0] == to_message(plain | fields, Team, "expected")


def test_a_roster_begins_on_the_missions_first_day(imported):
    [team] = imported(date=dt.date(2027, 3, 5)).teams
    assert [day.off for day in team.roster] == [False, True, True, False, False, False, False]


def test_rows_link_to_each_other_and_a_place_to_collect_from_makes_a_shipment(imported):
    orders = (
        "Job,Lat,Long,Duration,After,Gap,Collection Lat,Collection Long,Weight (kg),Longest ride\n"
        "fit,53.81,-1.5,60,survey,2 days,53.82,-1.51,40,90\nsurvey,53.81,-1.5,30,,,,,,\n"
    )
    mission = imported(orders, widened(TEAMS, Capacity=100), days=5)
    assert [(order.id, order.delivery) for order in mission.orders] == [
        ("fit pickup", []),
        ("fit", []),
        ("survey", []),
    ]
    assert list(mission.links) == [
        Link(first="survey", second="fit", only_if=True, min_lag=30 + 2 * 1440),
        Link(first="fit pickup", second="fit", shipment=True, cargo=[40], max_lag=90),
    ]


@pytest.mark.parametrize("cell", ["53.81, -1.5", "53.81,-1.5", "53,81; -1,5", "(53.81 N, 1.5 W)"])
def test_one_cell_may_hold_both_coordinates(imported, cell):
    assert imported(f'Job,Lat/Long,Duration\nJ1,"{cell}",60\n') == imported()
    assert "is not a latitude and a longitude" in refusal(imported, 'Job,GPS,Duration\nJ1,"53,81",60\n')


def test_names_stand_in_for_ids(imported):
    """A client with two visits has two ids, which a second import gives again."""
    orders = "Client,Lat,Long,Duration,Call time\nMrs Lee,53.81,-1.5,30,9:00\nMrs Lee,53.81,-1.5,30,16:00\n"
    assert [order.id for order in imported(orders).orders] == [
        "Mrs Lee 2027-03-01 9:00",
        "Mrs Lee 2027-03-01 16:00",
    ]
    assert imported("ok.csv", "teams-name.csv").teams[0].id == "T1"


def test_what_the_planner_refuses_is_named_by_its_cell(imported):
    orders = widened(ORDERS, Allowed_teams="T1", Pinned_teams="T2")
    message = refusal(imported, orders, TEAMS + "T2,53.8,-1.55,8:00-17:00,Mon\n")
    assert "o.csv, row 2, column F (Pinned teams): team 'T2' is pinned but is not among" in message


@pytest.mark.parametrize(
    ("orders", "teams", "words"),
    [
        ("hours.csv", "teams.csv", "column D (Duration): is read as minutes"),
        ("pm-window.csv", "teams.csv", "row 2, column E (Time window): 1:00-5:00 is outside every shift"),
        (
            "accent-in-notes.csv",
            "teams.csv",
            "row 2, column F (Notes): 'Naïve wiring behind the café' is not UTF-8",
        ),
        ("ok.csv", "teams-lunch-30.csv", "column E (Lunch): the break has no window"),
        (ORDERS.replace("60", "3600"), TEAMS, "3600 minutes is longer than any shift"),
        (widened(ORDERS, Slot="9:00-9:30"), TEAMS, "is shorter than the 60 minutes of service"),
        (
            ORDERS + "J2,-1.5,53.81,60\n",
            TEAMS,
            "row 3, column B (Lat): the place 'J2' is 7,",
        ),
        (dated("Sat"), TEAMS, "nobody works on Saturday 2027-03-06"),
        (dated("2072-03-01"), TEAMS, "more than a year after"),
        (widened(ORDERS, Skills="diving"), TEAMS, "no team has 'diving'"),
        (
            widened(ORDERS, Skills="gas"),
            widened(TEAMS, Skills="gas") + "T2,53.8,-1.5,8-17,Mon,gas.\n",
            "no order needs 'gas.'",
        ),
        (widened(ORDERS, Engineers=2), TEAMS, "asks for 2 teams, and there are 1"),
        (
            widened(ORDERS, Pallets=9),
            widened(TEAMS, Max_pallets=6),
            "(Pallets): is more than any team can carry",
        ),
        (widened(ORDERS, Status="Cancelled"), TEAMS, "it is planned like any other order"),
        (widened(ORDERS, Priority=1) + "J2,53.8,-1.5,60,3\n", TEAMS, "the highest number comes first"),
        (widened(ORDERS, Notes="#REF!"), TEAMS, "the label is left out"),
        (widened(ORDERS, Notes="x" * 2001), TEAMS, "the first 2,000 are kept"),
        (ORDERS, TEAMS.replace("17:00", "9:00"), "the shift lasts 1 hours"),
        (ORDERS, TEAMS.replace("Mon-Fri", ""), "it works on Sundays too"),
        (ORDERS, widened(TEAMS, Max_OT=120, OT_rate=1.5), "looks like a multiple of the usual pay"),
    ],
    ids=lambda value: "" if "\n" in value or ".csv" in value else value,
)
def test_what_is_legal_and_absurd_gets_a_warning(imported, orders, teams, words):
    imported(orders, teams)
    assert [line for line in imported.remarks if line.startswith("Warning") and words in line]


def test_an_unclear_code_page_is_still_an_error_in_an_id_and_none_in_a_price(tmp_path):
    teams = saved(tmp_path, "t.csv", widened(TEAMS, Max_OT=60, OT_rate="£30").encode("cp1252"))
    assert import_mission(CASES / "ok.csv", teams, **OPTIONS).teams[0].costs.overtime == 0.5
    orders = saved(tmp_path, "o.csv", ORDERS.replace("J1", "Naïve").encode("cp1252"))
    assert "column A (Job): 'Naïve' is not UTF-8" in refusal(import_mission, orders, teams, **OPTIONS)


def test_a_sheet_with_no_dates_is_for_the_first_day_unless_days_are_given(imported):
    assert (days_of(imported()), days_of(imported(days=3))) == (["03-01"], ["03-01 03-03"])


ODD = [
    "31/12/9999",
    "0001-01-01",
    "1e308",
    "-1",
    "0",
    "99999999999",
    "48:00",
    "every 0 days",
    "every 999 weeks",
]
ODD += [
    "sun-sun",
    "J1",
    "T1",
    "yes",
    "1/1/1 1:00",
    "9999-12-31 23:00",
    "29 Feb",
    "1,",
    "٣",
    "²",
    "½ h",
    "8-",
    ",",
]


@pytest.mark.parametrize("is_orders", [True, False])
def test_an_odd_value_in_any_column_is_read_or_named_by_its_row(imported, is_orders):
    rng = random.Random(0)
    sheet, given = (vocabulary.ORDER_SHEET, ORDERS) if is_orders else (vocabulary.TEAM_SHEET, TEAMS)
    for column in list(sheet.columns)[1:]:
        text = widened(
            given, **{name: rng.choice(ODD) for name in (column, rng.choice(list(sheet.columns)[6:]))}
        )
        try:
            imported(
                **{"orders" if is_orders else "teams": text},
                date=rng.choice([MONDAY, MONDAY, None]),
                zone=None,
            )
        except InvalidInput as error:
            assert all(re.match(r".*\.csv, row \d|date$", fault.field) for fault in error.faults), (
                text,
                error,
            )
