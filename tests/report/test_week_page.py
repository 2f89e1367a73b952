import mst
from mst.v1.service_pb2 import SolveRequest
from mstserver import operations
from mstserver.formats import read_message
from mstserver.report import Step, week_report
from mstserver.report.scene import Scene
from tests.cli.test_week import WEEK
from tests.report.days import EXACT
from tests.report.test_page import MARKUP, ORDER


def test_a_week_opens_at_a_glance_and_a_click_opens_a_day(browser, show, tmp_path):
    """Each day has its own hours, markup in a team's id stays text, and a phone scrolls the table."""
    (file := tmp_path / "week.yaml").write_text(WEEK)
    mission = read_message(file, mst.Mission)
    mission.teams[0].id = MARKUP
    plans = operations.solve_week(SolveRequest(mission=mission, options=EXACT), operations.Host(threads=1))
    steps = [Step(mission, plan) for plan in plans]
    shifts = [Scene(steps[day]).shift(MARKUP) for day in (1, 3, 4)]
    assert [tuple(end % 1440 / 60 for end in shift) for shift in shifts] == [(8, 17), (13, 17), (8, 17)]

    show(steps, week_report, width=400)
    assert browser.value("[typeof hit, document.documentElement.scrollWidth <= 400]") == ["undefined", True]
    assert browser.visible(".week tbody :is(th, .idle, small)") == [
        *(MARKUP, "free", "1 visit, 08:00 to 09:20", "off", "1 visit, 13:00 to 13:50", "free", "off", "off")
    ]
    assert browser.visible(".week tfoot .chip") == ["1 unserved"]
    browser.click(".week button[data-section='4']")
    assert (browser.visible("h2"), browser.visible(".schedule .visit", ORDER)) == (["Thu 4 Mar"], ["late"])
