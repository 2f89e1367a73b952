"""Writes docs/api.md from the comments in `protos/`. With --check, fails if it is stale."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from google.protobuf import descriptor_pb2 as pb

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "docs" / "api.md"
FILES = ("service", "mission", "network", "ofn", "disturbance", "plan")
INTRODUCTION = """\
# API

<!-- Generated from protos/mst/v1 by `make generate`. -->

The package is `mst.v1`. In JSON, field names may be written in camel case, as in `missionId`.
[Concepts](concepts.md) and [A live day](live.md) explain the rules, and
[Guarantees](guarantees.md) the statuses.
"""

# Comments are found by the path of field numbers that leads to their element in descriptor.proto.
MESSAGES = pb.FileDescriptorProto.MESSAGE_TYPE_FIELD_NUMBER
ENUMS = pb.FileDescriptorProto.ENUM_TYPE_FIELD_NUMBER
SERVICES = pb.FileDescriptorProto.SERVICE_FIELD_NUMBER
MEMBERS = pb.DescriptorProto.FIELD_FIELD_NUMBER

Comments = dict[tuple[int, ...], str]


def read_schema() -> list[pb.FileDescriptorProto]:
    names = [f"mst/v1/{name}.proto" for name in FILES]
    if left_out := {path.stem for path in (ROOT / "protos").rglob("*.proto")} - set(FILES):
        sys.exit(f"Add {', '.join(sorted(left_out))} to FILES in tools/api_docs.py.")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "schema")
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'protos'}", "--include_source_info"]
        subprocess.run([*protoc, f"--descriptor_set_out={out}", *names], check=True)
        files = pb.FileDescriptorSet.FromString(out.read_bytes()).file
    return sorted(files, key=lambda file: names.index(file.name))


def link(type_name: str) -> str:
    name = type_name.rpartition(".")[2]
    return f"[{name}](#{name.lower()})" if type_name.startswith(".mst.") else name


def type_of(field: pb.FieldDescriptorProto, message: pb.DescriptorProto) -> str:
    for entry in message.nested_type:
        if entry.options.map_entry and field.type_name.endswith(f".{entry.name}"):
            return "map of " + " to ".join(type_of(part, entry) for part in entry.field)
    scalar = pb.FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    name = link(field.type_name) if field.type_name else scalar
    if field.label == field.LABEL_REPEATED:
        return f"list of {name}"
    if field.proto3_optional:
        return f"optional {name}"
    return (
        f"{name}, one of `{message.oneof_decl[field.oneof_index].name}`"
        if field.HasField("oneof_index")
        else name
    )


def section(
    name: str, comments: Comments, path: tuple[int, int], header: str, rows: list[str]
) -> Iterator[str]:
    yield f"\n### {name}\n\n{comments[path]}"
    if rows:
        yield f"\n| {header} | meaning |\n{'|---' * (header.count('|') + 2)}|"
    for number, row in enumerate(rows):
        meaning = " ".join(comments[(*path, MEMBERS, number)].split())
        yield f"| {row} | {meaning} |"


def describe(file: pb.FileDescriptorProto) -> Iterator[str]:
    comments = {
        tuple(place.path): "\n".join(line.strip() for line in place.leading_comments.strip().splitlines())
        for place in file.source_code_info.location
    }
    yield f"\n## {Path(file.name).name}"
    for index, service in enumerate(file.service):
        rows = [
            f"`{m.name}` | {link(m.input_type)} | {'stream of ' * m.server_streaming}{link(m.output_type)}"
            for m in service.method
        ]
        yield from section(service.name, comments, (SERVICES, index), "method | takes | returns", rows)
    for index, message in enumerate(file.message_type):
        rows = [f"`{field.name}` | {type_of(field, message)}" for field in message.field]
        yield from section(message.name, comments, (MESSAGES, index), "field | type", rows)
        for number, choice in enumerate(message.oneof_decl):
            if comment := comments.get((MESSAGES, index, message.ONEOF_DECL_FIELD_NUMBER, number)):
                yield f"\n`{choice.name}`: {comment}"
    for index, enum in enumerate(file.enum_type):
        yield from section(enum.name, comments, (ENUMS, index), "value", [f"`{v.name}`" for v in enum.value])


def main() -> None:
    fresh = INTRODUCTION + "".join(f"{line}\n" for file in read_schema() for line in describe(file))
    if "--check" not in sys.argv:
        TARGET.write_text(fresh, "utf-8")
    elif not TARGET.exists() or TARGET.read_text("utf-8") != fresh:
        sys.exit("docs/api.md is stale. Run `make generate`.")


if __name__ == "__main__":
    main()
