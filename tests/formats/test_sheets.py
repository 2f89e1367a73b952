import csv
import datetime as dt
import io
import re

import openpyxl
import pytest

from mst.v1.mission_pb2 import Mission
from mstserver.formats.messages import to_message
from mstserver.formats.sheets import import_mission
from mstserver.formats.sheets.columns import ORDERS as ORDER_COLUMNS
from mstserver.formats.sheets.columns import TEAMS as TEAM_COLUMNS
from tests.formats.helpers import ROOT, refusal, saved

DAY = dt.date(2027, 3, 1)
ORDERS = """\
Order,Site,Latitude,Longitude,Skills,Service,Longest,From,To,Mandatory,Delivery (kg)
007,Café Müller,52.125,-1.5,"gas, wiring",22.5,40,9:00,13:30,yes,1200
A-2,Café Müller,,,,60,,,17:00,no,
"""
TEAMS = """\
Team,Skills,Base,Latitude,Longitude,Shift,Break,Break from,Break to,Capacity (kg)
Van,"gas, wiring",Yard,52,-1.25,8:00-17:00,30,12:00,14:00,1500
"""
EXPECTED = {
    "network": {
        "speed": 0.5,
        "locations": [
            {"id": "Yard", "latitude": 52, "longitude": -1.25},
            {"id": "Café Müller", "latitude": 52.125, "longitude": -1.5},
        ],
    },
    "teams": [
        {
            "id": "Van",
            "qualifications": ["gas", "wiring"],
            "start": "Yard",
            "end": "Yard",
            "shift": {"open": 480, "close": 1020},
            "capacity": [1500],
            "breaks": [{"duration": 30, "windows": [{"open": 720, "close": 840}]}],
        }
    ],
    "orders": [
        {
            "id": "007",
            "location": "Café Müller",
            "qualifications": ["gas", "wiring"],
            "service": [22.5, 22.5, 40],
            "windows": [{"open": 540, "close": 810}],
            "mandatory": True,
            "delivery": [1200],
        },
        {"id": "A-2", "location": "Café Müller", "service": 60, "windows": [{"close": 1020}]},
    ],
}
CLEAN = to_message(EXPECTED, Mission, "expected")


@pytest.fixture
def imported(tmp_path):
    def run(orders=ORDERS, teams=TEAMS, matrix=None, **options):
        options = ({"matrix": saved(tmp_path, "matrix.csv", matrix)} if matrix else {"speed": 30}) | options
        return import_mission(
            saved(tmp_path, "orders.csv", orders), saved(tmp_path, "teams.csv", teams), **options
        )

    return run


def grid(text):
    return list(csv.reader(io.StringIO(text)))


def written(rows, **dialect):
    output = io.StringIO()
    csv.writer(output, **dialect).writerows(rows)
    return output.getvalue()


def orders_with(heading, value):
    """The orders, with one cell of the first changed."""
    rows = grid(ORDERS)
    rows[1][rows[0].index(heading)] = value
    return written(rows)


def continental(text):
    return written([[re.sub(r"(\d)\.(\d)", r"\1,\2", c) for c in row] for row in grid(text)], delimiter=";")


SAVINGS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "Unicode text": lambda text: written(grid(text), delimiter="\t").encode("utf-16"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "Macintosh": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301", 1),
    "semicolons and decimal commas": continental,
    "a stated separator": lambda text: "sep=|\n" + written(grid(text), delimiter="|"),
    "all quoted": lambda text: written(grid(text), quoting=csv.QUOTE_ALL),
    "padded": lambda text: written([[f" {cell}\xa0" for cell in row] for row in grid(text)]),
    "header case": lambda text: text[: text.index("\n")].upper().replace(" ", "_") + text[text.index("\n") :],
    "full-width brackets": lambda text: text.replace("(kg)", "（kg）"),
    "a title": lambda text: "Monday's orders, north\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "a margin": lambda text: written([["", *row, ""] for row in grid(text)]),
    "other order": lambda text: written([row[::-1] for row in grid(text)]),
    "a column of one's own": lambda text: written(
        [[*r, "x\ny" if n else "# Mine"] for n, r in enumerate(grid(text))]
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_files_as_people_save_them_give_the_clean_mission(imported, saving):
    """The mission is written out in full, so the clean files are pinned too."""
    assert imported(SAVINGS[saving](ORDERS), SAVINGS[saving](TEAMS)) == CLEAN


SPELLINGS = {
    "From": ["09:00", "09.00", "9 AM", "9am", "9:00 a.m.", "9:00:00", "9h00", "9", "９：００"],
    "To": ["1:30 PM", "13.30", "13h30"],
    "Service": ["22,5", "22.5 min", "0:22:30", "0.375 h", "1350 s"],
    "Latitude": ["52,125", "52.125° N", "5.2125E+01", "５２．１２５"],
    "Longitude": ["1.5 W", "−1.5"],
    "Skills": ["gas;wiring", "GAS, Wiring,", "gas\nwiring"],
    "Mandatory": ["TRUE", "x", "1"],
    "Delivery (kg)": ["1,200", "1 200", "1200.00", "1200 kg"],
    "Order": ['="007"', "'007", "007\u200b"],
}


@pytest.mark.parametrize(("heading", "value"), [(h, v) for h in SPELLINGS for v in SPELLINGS[h]])
def test_values_as_people_type_them_give_the_clean_mission(imported, heading, value):
    """Each has one reading in its sheet."""
    assert imported(orders_with(heading, value)) == CLEAN


@pytest.mark.parametrize(
    ("value", "minutes"),
    [
        *[("2027-03-01T13:30", 810), ("2027/03/01 13:30", 810), ("01.03.2027 13:30", 810)],
        *[("3/1/27 1:30 PM", 810), ("2/3/2027 1:00", 1500), ("25:00", 1500), ("12 PM", 720)],
    ],
)
def test_the_missions_date_settles_day_and_month(imported, value, minutes):
    """The next day goes on from 24:00, and time 0 is the local midnight."""
    mission = imported(orders_with("To", value), date=DAY, zone="Europe/Warsaw")
    assert mission.orders[0].windows[0].close == minutes
    assert mission.anchor.start.ToJsonString() == "2027-02-28T23:00:00Z"


@pytest.mark.parametrize(
    ("heading", "value", "words"),
    [
        ("From", "9.5", "could be a fraction of an hour or of a day, or minutes"),
        ("From", "930", "could be a count of minutes or a clock time"),
        ("From", "13 PM", "there is no such hour"),
        ("From", "5/3/2027 9:00", "is not on the mission's date"),
        ("From", "2027-03-01T09:00+01:00", "has an offset from UTC"),
        ("To", "5:00", "ends at 5:00, before it begins at 9:00"),
        ("Service", "45:00", "could be hours or minutes"),
        ("Service", "45:00:00", "could be hours or minutes"),
        ("Service", "30-45", "is not a duration"),
        ("Service", "-5", "cannot be negative"),
        ("Service", "", "needs its usual length"),
        ("Service", "#DIV/0!", "holds the spreadsheet error"),
        ("Longest", "10", "is less than the usual 22.5"),
        ("Latitude", "521.25", "is not between -90 and 90"),
        ("Longitude", "", "needs both latitude and longitude"),
        ("Skills", "wirng", "did you mean 'wiring'?"),
        ("Skills", "gas and wiring", "put commas between skills"),
        ("Mandatory", "maybe", "is neither yes nor no"),
        ("Delivery (kg)", "3 t", "is not a number"),
        ("Order", "", "every row needs the id"),
        ("Order", "Total", "looks like a row of totals"),
    ],
)
def test_a_doubtful_cell_is_named_by_row_and_column(imported, heading, value, words):
    """As the spreadsheet numbers them, with the title counted."""
    letter = chr(ord("A") + grid(ORDERS)[0].index(heading))
    first = refusal(imported, "Monday\n" + orders_with(heading, value), date=DAY).splitlines()[0]
    assert f"orders.csv, row 3, column {letter} ({heading}): " in first
    assert words in first


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "Mandatory",
            "Mandatry",
            "row 1, column J (Mandatry): is not a known column (did you mean 'mandatory'?)",
        ),
        ("Longest", "Duration", "column G (Duration): means the same as the column 'Service'"),
        ("Service", "Service (days)", "has a unit that is not known"),
        ("(kg)", "(l)", "needs a column 'capacity (l)' in the sheet of teams"),
        ("A-2", "007", "row 3, column A (Order): '007' is already used in row 2"),
        ("A-2,Café", "A-2,Cafe", "the place 'Cafe Müller' has no coordinates; did you mean 'Café Müller'?"),
        ("Müller,,,", "Müller,1,2,", "has other coordinates in"),
        ('"gas, wiring"', "gas, wiring", "row 2, column L: holds '1200' under no heading"),
        ('wiring"', "wiring", "row 2: has a quote that is not closed"),
        ("9:00", "1/3/2027 9:00", "give the mission's date (--date)"),
    ],
)
def test_a_faulty_sheet_loses_nothing_in_silence(imported, old, new, words):
    """Headings, ids, places and quotes."""
    assert words in refusal(imported, ORDERS.replace(old, new))


def test_one_run_names_the_faults_of_both_sheets(imported):
    """A dispatcher fixes them all at once."""
    faults = refusal(imported, ORDERS.replace("yes", "si"), TEAMS.replace("12:00", "13:45")).splitlines()
    assert len(faults) == 2
    assert "teams.csv, row 2, column G (Break): 30 minutes do not fit" in faults[0]


def test_options_settle_what_a_file_does_not_show(imported):
    """Each is an error without its option."""
    orders = "Order;X;Y;Service;Time spent\nDěčín;1.200;0;5;7\n".encode("cp1250")
    teams, options = "Team;X;Y\nVan;0;0\n", {}
    for words, option in [
        ("--ignore-column", {"ignore_columns": ["time spent"]}),
        ("--encoding", {"encoding": "cp1250"}),
        ("'1.200' could be 1200 or the fraction 1.200", {"decimal": ","}),
    ]:
        assert words in refusal(imported, orders, teams, **options)
        options |= option
    place = imported(orders, teams, **options).network.locations[1]
    assert (place.id, place.x) == ("Děčín", 1200)


def test_the_remaining_columns_reach_their_fields(imported):
    """Those that the clean sheets lack."""
    orders = (
        "job,x,y,shortest (h),duration (h),windows,priority,start only,lateness cost,min teams,separate,"
        "allowed teams,pinned teams,pickup [m3]\n"
        'a,3,-4,0.5,1,"9 AM to noon; 14-16",7,y,2.5,2,y,"u, v",u,1.5\n'
    )
    teams = (
        "team,x,y,end x,end y,returns,max duration,max visits,speed factor,fixed cost,"
        "capacity (kg),capacity (m3)\n"
        "u,0,0,1,1,,8 h,4,1.5,100,9,3\nv,0,0,,,no,,,,,,\n"
    )
    order = {
        "id": "a",
        "location": "a",
        "service": [30, 60, 60],
        "priority": 7,
        "pickup": [0, 1.5],
        "windows": [{"open": 540, "close": 720}, {"open": 840, "close": 960}],
        "start_only": True,
        "lateness_cost": 2.5,
        "min_teams": 2,
        "separate": True,
        "allowed_teams": ["u", "v"],
        "pinned_teams": ["u"],
    }
    first = {"id": "u", "start": "u base", "end": "u end", "max_duration": 480, "max_visits": 4}
    first |= {"speed_factor": 1.5, "fixed_cost": 100, "capacity": [9, 3]}
    mission = imported(orders, teams)
    mission.ClearField("network")
    expected = {"orders": [order], "teams": [first, {"id": "v", "start": "v base"}]}
    assert mission == to_message(expected, Mission, "expected")


MATRIX = "Travel times\nhours,YARD,Spare,Café Müller\nCafé Müller,0.5,-,0\nYard,,1,0:45\nSpare,2,90 min,\n"


def test_a_matrix_is_matched_by_name(imported):
    """Rows are origins in any order and case, the corner gives the unit, and a dash closes a road."""
    network = imported(matrix=MATRIX.replace("90 min,", ",90 min"), spread=(1, 1, 2)).network
    assert [place.id for place in network.locations] == ["Yard", "Spare", "Café Müller"]
    assert network.matrix.samples[0].times == [0, 60, 45, 120, 0, 90, 30, 0, 0]
    assert [(e.origin, e.destination, e.closed) for e in network.edges] == [("Café Müller", "Spare", True)]
    assert (network.speed, network.spread.points) == (0, [1, 1, 2])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "", "row 5, column C (Spare): should be 0, from a place to itself"),
        ("0:45", "", "row 4, column D (Café Müller): is empty"),
        ("hours", "km", "should hold travel times, not distances"),
        ("\nSpare", "\nSpear", "row 5, column A: 'Spear' has no column; did you mean 'Spare'?"),
        (
            "Yard",
            "Yards",
            "column C (Base): the place 'Yard' is not in the travel matrix; did you mean 'Yards'?",
        ),
    ],
)
def test_a_faulty_matrix_is_named(imported, old, new, words):
    """An empty cell is neither zero nor a closed road."""
    assert words in refusal(imported, matrix=MATRIX.replace("YARD", "Yard").replace(old, new))


def workbook(folder, **cells):
    """Both sheets in one file, with the orders' cells typed and merged as a spreadsheet keeps them."""
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    for title, text in (("Teams", TEAMS), ("Orders", ORDERS)):
        sheet = book.create_sheet(title)
        for row in grid(text):
            sheet.append([cell or None for cell in row])
    typed = {
        "A2": 7,
        "C2": 52.125,
        "F2": dt.timedelta(minutes=22.5),
        "H2": dt.time(9),
        "J2": True,
        "K2": 1200,
    }
    for name, value in (typed | cells).items():
        sheet[name] = value
    sheet["A2"].number_format = "000" if "A2" not in cells else sheet["A2"].number_format
    sheet.merge_cells("B2:B3")
    book.save(folder / "day.xlsx")
    return folder / "day.xlsx"


def test_a_workbook_gives_the_clean_mission(tmp_path):
    """Times, truth values, padded ids and merged cells are read as they show."""
    path = workbook(tmp_path, I2=dt.datetime(2027, 3, 1, 13, 30))
    mission = import_mission(path, path, speed=30, date=DAY)
    mission.ClearField("anchor")
    assert mission == CLEAN


def test_a_sheet_of_any_name_is_found_unless_two_could_be_meant(tmp_path):
    """A sheet of notes is passed over, and a second sheet of orders is not."""
    book, teams = openpyxl.Workbook(), saved(tmp_path, "teams.csv", TEAMS)
    book.active.append(["Read me first"])
    monday = book.create_sheet("Monday")
    for row in grid(ORDERS):
        monday.append(row)
    book.save(path := tmp_path / "week.xlsx")
    assert import_mission(path, teams, speed=30) == CLEAN
    book.copy_worksheet(monday).title = "Tuesday"
    book.save(path)
    assert "has the sheets Monday, Tuesday" in refusal(import_mission, path, teams, speed=30)


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("H2", 9.3, "could be a fraction of an hour"),
        ("I2", DAY, "holds the date 2027-03-01 and no time"),
        ("A2", dt.datetime(2027, 3, 4, 1), "format the column as text"),
        ("F2", dt.timedelta(hours=45), "45:00 is more than a day"),
        ("K2", "=600*2", "holds a formula with no stored result"),
    ],
)
def test_what_a_spreadsheet_made_of_a_typed_value_is_not_trusted(tmp_path, cell, value, words):
    """The message names the sheet too."""
    path = workbook(tmp_path, **{cell: value})
    message = refusal(import_mission, path, path, speed=30, date=DAY)
    assert f"day.xlsx, sheet Orders, row 2, column {cell[0]} " in message
    assert words in message


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"orders": b"PK\3\4 cut short"}, "is not a readable xlsx workbook"),
        ({"orders": b"\xd0\xcf\x11\xe0"}, "is an old .xls workbook"),
        ({"orders": "1,2,3"}, "has no row of headings"),
        ({"teams": TEAMS.splitlines()[0]}, "has headings but no teams"),
        ({"speed": None}, "speed: travel times need a speed"),
        ({"date": DAY, "zone": "Warsaw"}, "zone: there is no zone 'Warsaw'"),
        ({"zone": "UTC"}, "zone: needs a date"),
    ],
)
def test_a_wrong_file_or_option_is_bad_input(imported, given, words):
    """Each says what to do."""
    assert words in refusal(imported, **given)


def test_the_manual_lists_every_column():
    """A column that is not there cannot be found."""
    page = (ROOT / "docs" / "spreadsheets.md").read_text("utf-8")
    assert [name for name in (*ORDER_COLUMNS, *TEAM_COLUMNS) if f"`{name}`" not in page] == []
