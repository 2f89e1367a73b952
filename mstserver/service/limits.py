"""Holds a request to the size limits while it is still bytes.

Two bytes on the wire can become a hundred once parsed, so counting the parsed message would be too late.
"""

from collections import Counter
from typing import Any, NamedTuple

from google.protobuf.descriptor import FieldDescriptor

from mstserver.domain.errors import InvalidInput, invalid
from mstserver.service.settings import Settings, flag

_SETTING_OF_LIST = {
    "mst.v1.Network.locations": "max_locations",
    "mst.v1.Mission.orders": "max_orders",
    "mst.v1.Mission.teams": "max_teams",
    "mst.v1.CheckPlanRequest.routes": "max_teams",
    "mst.v1.CreateMissionRequest.routes": "max_teams",
    "mst.v1.Route.visits": "max_orders",
    "mst.v1.Ofn.points": "max_samples",
    "mst.v1.Matrix.samples": "max_samples",
    "mst.v1.Disturbance.changes": "max_changes",
}
_VARINT, _FIXED64, _DELIMITED, _FIXED32 = 0, 1, 2, 5
_DOUBLE_BYTES = 8


class _Field(NamedTuple):
    name: str
    repeated: bool
    doubles: bool
    setting: str | None
    inner: "dict[int, _Field] | None"


def past_limit(field: str, setting: str, limit: float) -> InvalidInput:
    return invalid(field, f"is past this server's limit of {limit:.10g} ({flag(setting)})")


class SizeCheck:
    """Checks serialized messages of one type."""

    def __init__(self, descriptor: Any, settings: Settings) -> None:
        self._fields = _layout(descriptor)
        self._settings = settings

    def __call__(self, data: bytes) -> None:
        try:
            _Scan(data, self._settings).message(self._fields, 0, len(data), "", Counter())
        except IndexError:
            raise malformed() from None


def malformed() -> InvalidInput:
    return invalid("", "The request is not a protobuf message of this method's type.")


def _layout(descriptor: Any) -> dict[int, _Field]:
    return {
        field.number: _Field(
            field.name,
            field.is_repeated,
            field.type == FieldDescriptor.TYPE_DOUBLE,
            _SETTING_OF_LIST.get(field.full_name),
            _layout(field.message_type) if field.message_type else None,
        )
        for field in descriptor.fields
    }


class _Scan:
    def __init__(self, data: bytes, settings: Settings) -> None:
        self._data = data
        self._settings = settings
        self._items = 0

    def message(self, fields: dict[int, _Field], at: int, end: int, path: str, counts: Counter[str]) -> None:
        """`counts` is shared down to the next list entry, as a message sent in pieces is parsed as one."""
        while at < end:
            tag, at = self._varint(at)
            start, at = self._value(tag & 7, at)
            if at > end:
                raise malformed()
            field = fields.get(tag >> 3)
            if field is None:
                self._count_item(path.rstrip("."))
                continue
            name = path + field.name
            index = counts[name]
            if field.repeated or field.inner is not None or index:
                self._count_item(name)
            counts[name] += (at - start) // _DOUBLE_BYTES if field.doubles else 1
            if field.setting and counts[name] > (limit := getattr(self._settings, field.setting)):
                raise past_limit(name, field.setting, limit)
            if field.inner is None or tag & 7 != _DELIMITED:
                continue
            if not field.repeated:
                self.message(field.inner, start, at, f"{name}.", counts)
            # Edges come by the million, and hold no list but their points, which cannot be many if short.
            elif field.name != "edges" or at - start > _DOUBLE_BYTES * self._settings.max_samples:
                self.message(field.inner, start, at, f"{name}[{index}].", Counter())

    def _count_item(self, name: str) -> None:
        """Every field that can recur is counted, which bounds the time of the scan as well."""
        self._items += 1
        if self._items > self._settings.max_items:
            raise past_limit(name, "max_items", self._settings.max_items)

    def _value(self, wire_type: int, at: int) -> tuple[int, int]:
        if wire_type == _DELIMITED:
            length, start = self._varint(at)
            return start, start + length
        if wire_type == _VARINT:
            return at, self._varint(at)[1]
        if wire_type in (_FIXED64, _FIXED32):
            return at, at + (8 if wire_type == _FIXED64 else 4)
        raise malformed()

    def _varint(self, at: int) -> tuple[int, int]:
        if (value := self._data[at]) < 0x80:
            return value, at + 1
        value = 0
        for place in range(10):
            byte = self._data[at + place]
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                return value, at + place + 1
        raise malformed()
