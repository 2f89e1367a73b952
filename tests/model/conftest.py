import os

import pytest

from mstserver import model


@pytest.fixture(params=[pytest.param(info, id=info.name) for info in model.backends()])
def backend(request):
    """Each backend's name. CI installs them all, so there a missing one is a failure."""
    info = request.param
    if not info.usable:
        missing = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        missing(f"{info.name} is not installed: {info.install}")
    return info.name
