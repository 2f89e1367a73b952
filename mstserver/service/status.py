"""Turns failures into gRPC statuses."""

import re
from collections.abc import Sequence

from google.rpc import error_details_pb2, status_pb2
from grpc import StatusCode, aio

from mstserver.domain.errors import CannotPlan, Fault, InvalidInput
from mstserver.roads import RouterError
from mstserver.service.views import NotOwnOrder
from mstserver.store import Unavailable

# Clients drop a status whose headers pass 8 KiB, and encoding makes the text and the details longer.
_MESSAGE_BYTES = 400
_DETAILS_BYTES = 4200


class CallError(Exception):
    """Ends a call with a status."""

    def __init__(self, code: StatusCode, message: str, faults: Sequence[Fault] = ()) -> None:
        self.code = code
        self.message = _clip(message)
        self.faults = faults
        super().__init__(self.message)

    def for_log(self) -> str:
        """Of bad input only the fields are logged: a fault may quote a label, or name one in its path."""
        fields = (re.sub(r"labels\W.*", "labels", fault.field, flags=re.DOTALL) for fault in self.faults[:10])
        return (
            _clip("faulty: " + ", ".join(field or "request" for field in fields))
            if self.faults
            else self.message
        )

    def details(self) -> error_details_pb2.BadRequest | None:
        return _bad_request(self.faults) if self.faults else None

    def trailers(self) -> tuple[tuple[str, bytes], ...]:
        if not self.faults:
            return ()
        status = status_pb2.Status(code=self.code.value[0], message=self.message)
        status.details.add().Pack(self.details())
        return (("grpc-status-details-bin", status.SerializeToString()),)


def not_found(mission_id: str) -> CallError:
    return CallError(StatusCode.NOT_FOUND, f"There is no mission {mission_id!r}.")


def explain(error: Exception) -> CallError | None:
    """Returns the status for a failure, or None if the failure is a defect of the server."""
    match error:
        case CallError():
            return error
        case InvalidInput(faults=faults):
            count = f"{len(faults)} faults: " if len(faults) > 1 else ""
            return CallError(StatusCode.INVALID_ARGUMENT, count + "; ".join(map(str, faults[:10])), faults)
        case RouterError():
            return CallError(StatusCode.UNAVAILABLE, str(error))
        case CannotPlan():
            return CallError(StatusCode.FAILED_PRECONDITION, str(error))
        case NotOwnOrder():
            return CallError(StatusCode.PERMISSION_DENIED, str(error))
        case aio.BaseError() | ConnectionResetError() | BrokenPipeError():
            return CallError(StatusCode.CANCELLED, "The caller went away.")
        case Unavailable():
            return CallError(
                StatusCode.UNAVAILABLE,
                "The database is unavailable. Repeat the call with the same request_id.",
            )
    return None


def _bad_request(faults: Sequence[Fault]) -> error_details_pb2.BadRequest:
    details = error_details_pb2.BadRequest()
    for index, fault in enumerate(faults):
        details.field_violations.add(field=_clip(fault.field), description=_clip(fault.message))
        if details.ByteSize() > _DETAILS_BYTES:
            details.field_violations.pop()
            details.field_violations.add(description=f"{len(faults) - index} more faults do not fit here.")
            break
    return details


def _clip(text: str) -> str:
    data = text.encode(errors="replace")
    return data[:_MESSAGE_BYTES].decode(errors="ignore") + ("…" if len(data) > _MESSAGE_BYTES else "")
