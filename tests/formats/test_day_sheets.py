"""Each kind of day sheet is read back by a parser of its own."""

import datetime as dt
import io
from html.parser import HTMLParser

import icalendar
import openpyxl
import pytest

from mst.v1.mission_pb2 import Mission
from mstserver.formats.messages import to_message
from mstserver.report import Step
from mstserver.report.day_sheets import day_sheets, sheets_html, sheets_ics, sheets_xlsx
from tests.formats.helpers import checked, refusal

ANCHOR = {"start": "2027-03-01", "unit": "minute", "zone": "Europe/Warsaw"}
LABELS = {
    "Customer": "Mrs Żak",
    "Post Code": "00-950",
    "Address 1": "4 Mill Lane",
    "Notes": "Dog;\nring, first",
}
HOSTILE = '=1+1"><script>alert(1)</script>\r\nEND:VEVENT\x07[a/b]'


def day(team="Ann", order="J1", labels=LABELS, anchor=ANCHOR):
    """Ann and Bo meet at 09:00, ten minutes from the yard, and Ann rests at noon. Cy has nothing to do."""
    content = {
        "id": "firm",
        "anchor": anchor,
        "network": {
            "locations": [{"id": "yard"}, {"id": order, "latitude": 52.1, "longitude": 21.2}],
            "edges": [{"origin": "yard", "destination": order, "time": 10, "both_ways": True}],
        },
        "teams": [
            {
                "id": team,
                "start": "yard",
                "end": "yard",
                "breaks": [{"duration": 30, "windows": [{"open": 720}]}],
            },
            {"id": "Bo", "start": "yard", "labels": {"Mobile": "0700"}},
            {"id": "Cy", "start": "yard"},
        ],
        "orders": [
            {"id": order, "location": order, "service": 60, "min_teams": 2, "labels": labels}
            | {"windows": [{"open": 540, "close": 720}]}
        ],
    }
    mission = to_message(content, Mission, "mission")
    return Step(mission, checked(mission, {team: [order], "Bo": [order]}).plan)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sheets = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sheets += [[]] * (tag == "section")

    def handle_data(self, data):
        if self.sheets:
            self.sheets[-1].append(data)


def events(sheets):
    return icalendar.Calendar.from_ical(sheets_ics(sheets)).walk("VEVENT")


def workbook(sheets):
    return openpyxl.load_workbook(io.BytesIO(sheets_xlsx(sheets)))


def test_the_page_has_a_sheet_for_each_team_that_works():
    ann, bo = Page(sheets_html(day_sheets([day()]))).sheets
    assert ann[:2] == ["Ann", "Mon 1 Mar"]
    wanted = [
        "09:00",
        "10:00",
        "J1",
        "Window 09:00 to 12:00",
        "4 Mill Lane, 00-950",
        "with Bo",
        "Mrs Żak",
        "Break",
    ]
    assert [text for text in ann if text in wanted] == wanted
    assert "Mobile: 0700" in bo[2]


def test_a_team_that_is_asked_for_gets_a_sheet_even_if_it_is_idle():
    [cy] = Page(sheets_html(day_sheets([day()], ["Cy"]))).sheets
    assert cy[2].startswith("No visits")


def test_the_workbook_has_real_times_and_a_column_for_each_label():
    book = workbook(day_sheets([day()]))
    headings, *rows = list(book["Ann"].values)[1:]
    table = [dict(zip(headings, row, strict=True)) for row in rows]
    assert book.sheetnames == ["Ann", "Bo"]
    assert [row["Job"] for row in table] == ["Leave", "J1", "Back", "Break"]
    assert [table[1][name] for name in ("Start", "Window", "Where", "Notes")] == [
        *(dt.datetime(2027, 3, 1, 9), "09:00 to 12:00", "4 Mill Lane, 00-950", LABELS["Notes"])
    ]


def test_the_calendar_has_an_event_for_each_visit_and_break():
    visit, rest = events(day_sheets([day()], ["Ann"]))
    assert (visit["summary"], visit["location"], rest["summary"]) == (
        "J1, Mrs Żak",
        "4 Mill Lane, 00-950",
        "Break",
    )
    assert (visit.start, visit.end) == tuple(dt.datetime(2027, 3, 1, hour, tzinfo=dt.UTC) for hour in (8, 9))
    assert (visit["geo"].latitude, visit["geo"].longitude) == (52.1, 21.2)
    assert visit["description"].startswith("Window 09:00 to 12:00\nwith Bo\n")
    assert LABELS["Notes"] in visit["description"]


def test_a_newer_calendar_replaces_the_older_ones_events():
    old, new = day(), day()
    new.plan.revision, new.plan.routes[0].visits[0].start.points[:] = 2, [550]
    before, after = (events(day_sheets([step])) for step in (old, new))
    assert [event["uid"] for event in before] == [event["uid"] for event in after]
    assert len({event["uid"] for event in after}) == 3
    assert after[0]["sequence"] > before[0]["sequence"]


def test_a_calendar_needs_dates_and_the_others_do_not():
    sheets = day_sheets([day(anchor=None)])
    assert "a calendar needs dates" in refusal(sheets_ics, sheets)
    assert "540" in Page(sheets_html(sheets)).sheets[0]
    assert 540 in list(workbook(sheets)["Ann"].values)[3]


@pytest.mark.parametrize("where", ["team", "order", "labels"])
def test_a_users_text_stays_text(where):
    sheets = day_sheets([day(**{where: {HOSTILE: HOSTILE} if where == "labels" else HOSTILE})])
    assert "script" not in Page(sheets_html(sheets)).tags
    cells = [cell for sheet in workbook(sheets) for row in sheet.rows for cell in row]
    assert any(str(cell.value).startswith("=1+1") for cell in cells)
    assert not any(cell.data_type == "f" for cell in cells)
    assert len(events(sheets)) == 3
    assert sheets_ics(sheets).count(b"\r\nEND:VEVENT\r\n") == 3
