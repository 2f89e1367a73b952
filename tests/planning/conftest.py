import pytest

from mstserver import search


@pytest.fixture(params=["compiled", "not compiled"])
def either_engine(request, monkeypatch):
    """Small missions get the same answers on a new installation, where the search is not compiled."""
    if request.param == "compiled":
        search.prepare()
    else:
        monkeypatch.setattr(search, "is_ready", lambda: False)
        monkeypatch.setattr(search, "prepare", lambda: pytest.fail("a small mission waited for compilation"))
