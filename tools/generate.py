"""Writes the code and type stubs for `protos/` into `client/`. With --check, fails if they are stale."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / "client" / "mst" / "v1"


def generate() -> dict[str, str]:
    protos = ROOT / "protos"
    plugins = Path(sys.executable).parent
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{protos}"]
    protoc += [f"--plugin={plugins / name}" for name in ("protoc-gen-mypy", "protoc-gen-mypy_grpc")]
    with tempfile.TemporaryDirectory() as out:
        messages = [f"--python_out={out}", f"--mypy_out=quiet:{out}"]
        subprocess.run([*protoc, *messages, *sorted(protos.rglob("*.proto"))], check=True)
        service = [f"--grpc_python_out={out}", f"--mypy_grpc_out=quiet:{out}"]
        subprocess.run([*protoc, *service, protos / "mst" / "v1" / "service.proto"], check=True)
        files = {path.name: path.read_text("utf-8") for path in Path(out, "mst", "v1").iterdir()}
    return {**files, "__init__.py": '"""Generated from protos/mst/v1 by `make generate`."""\n'}


def main() -> None:
    fresh = generate()
    stored = {path.name: path.read_text("utf-8") for path in TARGET.glob("*.py*") if path.is_file()}
    stale = sorted(name for name in fresh.keys() | stored.keys() if fresh.get(name) != stored.get(name))
    if "--check" in sys.argv:
        if stale:
            sys.exit(f"Stale generated code: {', '.join(stale)}. Run `make generate`.")
        return
    TARGET.mkdir(exist_ok=True)
    for name in stale:
        if name in fresh:
            (TARGET / name).write_text(fresh[name], "utf-8")
        else:
            (TARGET / name).unlink()


if __name__ == "__main__":
    main()
