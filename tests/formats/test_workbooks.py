"""What a workbook stores beside what it shows."""

import datetime as dt
import zipfile

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from mstserver.formats.sheets import import_mission
from tests.formats.helpers import CASES, refusal, saved

TEAMS = "Team,Lat,Long\nT1,53.8,-1.55\n"


def imported(folder, orders, **options):
    return import_mission(orders, saved(folder, "teams.csv", TEAMS), speed=25, **options)


def rewritten(folder, *changes):
    """The uncalculated workbook, with some of its XML changed."""
    with zipfile.ZipFile(CASES / "uncalculated.xlsx") as old, zipfile.ZipFile(folder / "o.xlsx", "w") as new:
        for part in old.namelist():
            text = old.read(part).decode()
            for before, after in changes:
                text = text.replace(before, after)
            new.writestr(part, text)
    return folder / "o.xlsx"


def test_a_formula_that_was_never_calculated_is_no_zero(tmp_path):
    message = refusal(imported, tmp_path, CASES / "uncalculated.xlsx")
    assert "row 2, column D (Duration): holds a formula that was never calculated" in message


@pytest.mark.parametrize(
    ("changes", "minutes"), [([(' fullCalcOnLoad="1"', "")], 0), ([("</f><v>0<", "</f><v>45<")], 45)]
)
def test_a_calculated_result_is_read_even_if_it_is_zero(tmp_path, changes, minutes):
    assert imported(tmp_path, rewritten(tmp_path, *changes)).orders[0].service.points == [minutes]


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#BLOCKED!", "#GETTING_DATA", "#BEZUG!", "#¡VALOR!"])
def test_any_error_value_is_refused_as_an_id_too(tmp_path, error):
    stored = rewritten(tmp_path, ('<c r="A2" t="s"><v>4</v>', f'<c r="A2" t="e"><v>{error}</v>'))
    typed = saved(tmp_path, "o.csv", f"Job,Lat,Long,Duration\n{error},53.8,-1.5,5\n")
    for path in (stored, typed):
        assert f"column A (Job): holds the spreadsheet error {error}" in refusal(imported, tmp_path, path)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_dates_and_times_past_midnight_are_the_same_in_both_calendars(tmp_path, epoch):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Job", "Lat", "Long", "Duration", "From", "To"])
    book.active.append(["J1", 53.8, -1.5, 5, dt.datetime(2027, 3, 1, 23), 25.5 / 24])
    book.active["F2"].number_format = "hh:mm"
    book.save(tmp_path / "o.xlsx")
    [window] = imported(tmp_path, tmp_path / "o.xlsx", date=dt.date(2027, 3, 1)).orders[0].windows
    assert (window.open, window.close) == (23 * 60, 25.5 * 60)
