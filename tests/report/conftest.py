import pytest

from tests.report.browser import PROGRAM, Browser
from tests.support.outside import lacking


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if PROGRAM is None:
        lacking("Chromium is not installed; .ci/install-browser installs it")
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened
