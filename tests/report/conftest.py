import pytest

from mstserver.report import html_report
from tests.formats.helpers import saved
from tests.report.browser import PROGRAM, Browser
from tests.support.outside import lacking


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if PROGRAM is None:
        lacking("Chromium is not installed; .ci/install-browser installs it")
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, and afterwards checks that it asked for nothing but itself and caused no error."""
    page = tmp_path / "report.html"

    def open_report(steps, report=html_report, **size):
        browser.open(saved(tmp_path, page.name, report(steps)), **size)

    yield open_report
    assert (browser.requests(), browser.complaints()) == ([page.as_uri()], [])
