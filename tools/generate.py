"""Writes the code and type stubs for `protos/` and `schema/`. With --check, fails if they are stale."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# The folder of protos, the package in it, and the folder that Python imports that package from.
PACKAGES = (("protos", "mst/v1", "client"), ("schema", "mstserver/stored/v2", "."))


def generate(folder: str, package: str) -> dict[str, str]:
    protos = sorted((ROOT / folder / package).glob("*.proto"))
    plugins = Path(sys.executable).parent
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / folder}"]
    protoc += [f"--plugin={plugins / name}" for name in ("protoc-gen-mypy", "protoc-gen-mypy_grpc")]
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([*protoc, f"--python_out={out}", f"--mypy_out=quiet:{out}", *protos], check=True)
        if services := [path for path in protos if path.stem == "service"]:
            stubs = [f"--grpc_python_out={out}", f"--mypy_grpc_out=quiet:{out}"]
            subprocess.run([*protoc, *stubs, *services], check=True)
        files = {path.name: path.read_text("utf-8") for path in Path(out, package).iterdir()}
    return {**files, "__init__.py": f'"""Generated from {folder}/{package} by `make generate`."""\n'}


def stale_files(target: Path, fresh: dict[str, str]) -> dict[Path, str | None]:
    """The files that differ, each with what it should hold, or None if it should go."""
    stored = {path.name: path.read_text("utf-8") for path in target.glob("*.py*") if path.is_file()}
    names = sorted(fresh.keys() | stored.keys())
    return {target / name: fresh.get(name) for name in names if fresh.get(name) != stored.get(name)}


def main() -> None:
    stale: dict[Path, str | None] = {}
    for folder, package, home in PACKAGES:
        stale |= stale_files(ROOT / home / package, generate(folder, package))
    if stale and "--check" in sys.argv:
        names = ", ".join(str(path.relative_to(ROOT)) for path in stale)
        sys.exit(f"Stale generated code: {names}. Run `make generate`.")
    for path, text in stale.items():
        if text is None:
            path.unlink()
        else:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
