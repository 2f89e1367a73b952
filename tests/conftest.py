import logging

import pytest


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
