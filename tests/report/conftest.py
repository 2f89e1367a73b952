import os

import pytest

from tests.report.browser import PROGRAM, Browser


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if PROGRAM is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("Chromium is not installed; .ci/install-browser installs it")
    with Browser(tmp_path_factory.mktemp("profile")) as opened:
        yield opened
