import pytest

from mstserver import search


@pytest.fixture(scope="session", autouse=True)
def compiled():
    search.prepare()
