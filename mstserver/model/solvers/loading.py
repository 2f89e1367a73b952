"""Imports a backend when it is first needed."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from mstserver.domain.deadline import Deadline
from mstserver.model.errors import BackendError
from mstserver.model.settings import Settings
from mstserver.model.solvers.catalogue import PACKAGES, require_backend

if TYPE_CHECKING:
    from mstserver.model.formulation.variables import RoutingModel
    from mstserver.model.solvers.session import Session


def open_session(m: RoutingModel, settings: Settings, deadline: Deadline) -> Session:
    return load_backend(settings.backend)(m, settings, require_backend(settings.backend), deadline)


def load_backend(name: str) -> type[Session]:
    info = require_backend(name)
    try:
        importlib.import_module(PACKAGES[name].module)
        module = importlib.import_module(f"{__package__}.{name}")
    except ImportError as error:
        raise BackendError(f"The backend {name!r} does not load ({error}). Try: {info.install}.") from error
    return module.SESSION
