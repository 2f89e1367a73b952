"""Serialized protobuf to and from proto3 JSON. Both the server and its workers run this."""

import json

from google.protobuf import descriptor_pool, json_format
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from mstserver.domain.errors import invalid
from mstserver.formats.documents import parse_json
from mstserver.formats.messages import to_message


def from_json(type_name: str, data: bytes) -> bytes:
    """Reads a request as a file is read: an unknown field is an error, and each faulty field is named."""
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise invalid("request", "is not UTF-8") from None
    return to_message(parse_json(text, "request"), _class(type_name), "request").SerializeToString()


def to_json(type_name: str, data: bytes) -> bytes:
    document = json_format.MessageToDict(_class(type_name).FromString(data))
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def _class(type_name: str) -> type[Message]:
    return GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(type_name))
