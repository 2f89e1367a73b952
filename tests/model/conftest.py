import pytest

from mstserver import model
from tests.support.outside import lacking


def need(backend):
    """CI installs every backend, so there a missing one is a failure."""
    try:
        model.require_backend(backend)
    except model.BackendError as error:
        lacking(str(error))


@pytest.fixture(params=[info.name for info in model.backends()])
def backend(request):
    """Each backend's name."""
    need(request.param)
    return request.param
