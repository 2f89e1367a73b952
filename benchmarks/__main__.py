"""Runs the benchmarks, on Linux, and prints Markdown. Exits 1 if a run fails or gives an invalid solution."""

import argparse
import importlib
import io
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TextIO

from benchmarks.runner import PEERS, ROOT, Bench, Job

WITH_DATA = ["homecare", "vrptw", "cvrp", "road_times", "depots", "fleet_rules", "two_cores"]
MODULES = {
    part: part
    for part in [*WITH_DATA, "live", "day", "scale", "fuzzy", "risk", "week", "fair_shares", "rates"]
}
MODULES |= {"compile": "compilation", "everyday": "everyday"}
# These have options of their own, so only --quick is passed on, in their words.
MAINS = ["grid", "backends", "real_day", "full_fleet", "vroom_files", "real_weeks", "board"]
SCRIPTS = {
    "load": "--seconds 2 --rate 5 --missions 2 --orders 10 --subscribers 2",
    "faults": "--kills 2 --db sqlite",
}
PARTS = [*MODULES, *MAINS, *SCRIPTS]


class Tee(io.StringIO):
    """Keeps what it passes on."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(text)
        self.stream.flush()
        return super().write(text)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    def path(text: str) -> Path:
        return Path(text).resolve()

    cores = len(os.sched_getaffinity(0))
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default: all")
    add(
        "--data",
        type=path,
        metavar="FOLDER",
        help="the public instances, in hhcrsp/, vrplib/, pdptw/ and roads/",
    )
    add("--out", type=path, metavar="FOLDER", help="keeps each run's row as it ends, the tables and the plot")
    add("--resume", action="store_true", help="take the runs that --out already holds from there")
    add("--judge", type=path, metavar="PATH", help="a second checker, run as `python PATH INSTANCE SOLUTION`")
    add("--beside", type=path, metavar="FOLDER", help="another checkout, whose speed `rates` compares with")
    add("--seeds", type=int, nargs="+", metavar="N", help="default: 1 2 3")
    add("--limits", type=float, nargs="+", default=[], metavar="S", help="time limits; default: each part's")
    add(
        "--peers",
        nargs="*",
        choices=PEERS,
        default=list(PEERS),
        help="default: all; give none for ours alone",
    )
    add("--only", nargs="+", default=[], metavar="TEXT", help="only the instances with this in their names")
    add(
        "--held-out",
        nargs="+",
        default=[],
        metavar="TEXT",
        help="instances not tuned on, for a mean of their own",
    )
    add("--jobs", type=int, default=min(2, cores), metavar="N", help="runs at a time, each on its own core")
    add("--quick", action="store_true", help="a smoke run of seconds, whose figures mean nothing")
    args = parser.parse_args(argv)
    args.parts, args.seeds = args.parts or PARTS, args.seeds or ([1] if args.quick else [1, 2, 3])
    if unknown := [part for part in args.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; the parts are {', '.join(PARTS)}")
    if set(args.parts) & set(WITH_DATA) and not (args.data and args.data.is_dir()):
        parser.error(f"--data must name the folder of instances, which {', '.join(WITH_DATA)} need")
    if not 1 <= args.jobs <= cores:
        parser.error(f"--jobs must be from 1 to {cores}, the number of cores")
    if not all(0 < limit < 1e6 for limit in args.limits) or min(args.seeds) < 0:
        parser.error("--limits must be positive, and --seeds not negative")
    if args.judge and not args.judge.is_file():
        parser.error(f"--judge: there is no file {args.judge}")
    if args.resume and not args.out:
        parser.error("--resume needs --out")
    return args


def run(bench: Bench) -> None:
    part, status = bench.part, 0
    if part in MODULES:
        importlib.import_module(f"benchmarks.{MODULES[part]}").run(bench)
    elif part in MAINS:
        status = importlib.import_module(f"benchmarks.{part}").main(["--quick"] if bench.quick else [])
    else:
        command = [
            sys.executable,
            "-m",
            f"benchmarks.{part}",
            *(SCRIPTS[part].split() if bench.quick else []),
        ]
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        print(f"\n{done.stdout}")
        status = done.returncode
    if status:
        bench.faults.append(f"{part} ended with status {status}")


def main(argv: Sequence[str] | None = None) -> int:
    options = vars(parse(argv))
    parts, out, failed = options.pop("parts"), options["out"], False
    if out:
        out.mkdir(parents=True, exist_ok=True)
    # No run may pay for compilation, but the one that measures it.
    Bench("setup").run([Job("compilation.start", {}, {}, 600)])
    for part in parts:
        bench, started = Bench(part, **options), time.monotonic()
        with redirect_stdout(Tee(sys.stdout)) as printed:
            run(bench)
            print("".join(f"\n- **Fault:** {fault}" for fault in bench.faults))
        if out:
            (out / f"{part}.md").write_text(printed.getvalue())
        print(f"{part} took {time.monotonic() - started:.0f} s", file=sys.stderr)
        failed |= bool(bench.faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
