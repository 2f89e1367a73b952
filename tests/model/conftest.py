import os

import pytest

from mstserver import model


def need(backend):
    """CI installs every backend, so there a missing one is a failure."""
    try:
        model.require_backend(backend)
    except model.BackendError as error:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(error))


@pytest.fixture(params=[info.name for info in model.backends()])
def backend(request):
    """Each backend's name."""
    need(request.param)
    return request.param
