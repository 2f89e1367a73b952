import compileall
import gc
import logging
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def pytest_configure():
    # Under PYTHONDONTWRITEBYTECODE, each of the hundreds of processes that tests start would compile these.
    for package in ("mstserver", "client/mst"):
        compileall.compile_dir(ROOT / package, quiet=2)
    gc.set_threshold(10_000)


def pytest_collection_finish():
    """Spares the garbage collector every module and test that has been loaded."""
    gc.freeze()


@pytest.fixture(autouse=True)
def engines_agree_with_the_checker():
    """The planner survives routes that the checker refuses, and only logs them. No test may cause that."""
    records = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = records.append
    logger = logging.getLogger("mstserver.planning")
    logger.addHandler(handler)
    yield records
    logger.removeHandler(handler)
    assert not [record.getMessage() for record in records]
