"""The exceptions, one for each thing that a caller might do about a failure."""

from typing import Any, NamedTuple

from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode


class Fault(NamedTuple):
    """One thing wrong with a request. `field` is a path such as `mission.orders[2].service`."""

    field: str
    message: str


class Error(Exception):
    """A call failed. If it was a write, sending it again with `request_id` is safe."""

    code: StatusCode = StatusCode.UNKNOWN
    request_id: str = ""


class InvalidInput(Error):
    """The request is wrong, or past one of the server's limits. `faults` names the fields."""

    faults: tuple[Fault, ...] = ()


class CannotPlan(Error):
    """The request is well formed, but what it asks for cannot be done."""


class NotFound(Error):
    """No mission has this id, or it was deleted."""


class AlreadyExists(Error):
    """A mission already has this id."""


class StaleRevision(Error):
    """The mission is not at the expected revision, or has not reached `after_revision`."""


class AccessDenied(Error):
    """The token is missing or wrong, or does not allow this."""


class Overloaded(Error):
    """The server's queue or memory is full, or the message is too large for it."""


class Unavailable(Error):
    """The server stayed out of reach. A write may or may not have been applied."""


class DeadlineExceeded(Error):
    """No answer came in time. A write may or may not have been applied."""


_BY_CODE: dict[StatusCode, type[Error]] = {
    StatusCode.INVALID_ARGUMENT: InvalidInput,
    StatusCode.FAILED_PRECONDITION: CannotPlan,
    StatusCode.NOT_FOUND: NotFound,
    StatusCode.ALREADY_EXISTS: AlreadyExists,
    StatusCode.ABORTED: StaleRevision,
    StatusCode.OUT_OF_RANGE: StaleRevision,
    StatusCode.UNAUTHENTICATED: AccessDenied,
    StatusCode.PERMISSION_DENIED: AccessDenied,
    StatusCode.RESOURCE_EXHAUSTED: Overloaded,
    StatusCode.UNAVAILABLE: Unavailable,
    StatusCode.DEADLINE_EXCEEDED: DeadlineExceeded,
}
_SIGNS_OF_RESET = ("Stream removed", "Received RST_STREAM")


def translate(failure: Any, request_id: str = "") -> Error:
    """Takes an RpcError of either gRPC API. The two have the same methods, but no type that declares them."""
    text = failure.details() or failure.code().name
    error = (
        Unavailable(text) if _was_reset(failure.code(), text) else _BY_CODE.get(failure.code(), Error)(text)
    )
    error.code, error.request_id = failure.code(), request_id
    if isinstance(error, InvalidInput):
        error.faults = _faults(failure) or (Fault("", str(error)),)
    return error


def _was_reset(code: StatusCode, text: str) -> bool:
    """A proxy that loses its server resets the call. Only gRPC's text tells that from a server's defect."""
    return code in (StatusCode.INTERNAL, StatusCode.UNKNOWN) and text.startswith(_SIGNS_OF_RESET)


def _faults(failure: Any) -> tuple[Fault, ...]:
    bad_request = error_details_pb2.BadRequest()
    for key, value in failure.trailing_metadata() or ():
        if key == "grpc-status-details-bin":
            for detail in status_pb2.Status.FromString(value).details:
                detail.Unpack(bad_request)
    return tuple(Fault(violation.field, violation.description) for violation in bad_request.field_violations)
