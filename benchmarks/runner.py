"""Runs jobs in processes of their own, each on one core and under a hard limit, and keeps their rows."""

import hashlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.child import MARK

Row = dict[str, Any]

ROOT = Path(__file__).parents[1]
OURS = "mstserver"
PEERS = {"pyvrp": "PyVRP", "vroom": "VROOM", "ortools": "OR-Tools routing", "insertion": "cheapest insertion"}
LOADING_SECONDS = 120


@dataclass(frozen=True)
class Job:
    function: str  # "module.function" in this package
    arguments: Row
    labels: Row  # the start of its row
    seconds: float  # the most that it should take, loading aside

    @property
    def key(self) -> str:
        return hashlib.sha256(json.dumps([self.function, self.arguments]).encode()).hexdigest()[:16]


@dataclass
class Bench:
    """The options of one part, and the faults that its runs have shown."""

    part: str
    data: Path | None = None
    out: Path | None = None
    judge: Path | None = None
    beside: Path | None = None  # another checkout, to compare with
    seeds: Sequence[int] = (1, 2, 3)
    limits: Sequence[float] = ()
    peers: Sequence[str] = tuple(PEERS)
    only: Sequence[str] = ()
    held_out: Sequence[str] = ()
    jobs: int = 1
    quick: bool = False
    resume: bool = False
    faults: list[str] = field(default_factory=list)

    def seconds(self, *usual: float) -> Sequence[float]:
        return self.limits or ([0.3] if self.quick else usual)

    def solvers(self, *peers: str) -> list[str]:
        return [OURS, *(peer for peer in peers if peer in self.peers)]

    def run(
        self, jobs: Iterable[Job], check: Callable[[Row], Row] | None = None, alone: bool = False
    ) -> list[Row]:
        """A row for each job, with what `check` adds. A run that fails has a `fault`."""
        cores: queue.SimpleQueue[int] = queue.SimpleQueue()
        for core in sorted(os.sched_getaffinity(0))[: 1 if alone else self.jobs]:
            cores.put(core)
        saved, saving = self._saved(), threading.Lock()

        def run_one(job: Job) -> Row:
            if job.key in saved:
                return saved[job.key]
            core = cores.get()
            try:
                row = job.labels | {"job": job.key} | _execute(job, core)
                row |= check(row) if check else {}
            finally:
                cores.put(core)
            with saving:
                self._save(job, row)
            return row

        with ThreadPoolExecutor(cores.qsize()) as pool:
            return list(pool.map(run_one, jobs))

    def _saved(self) -> dict[str, Row]:
        if not (self.resume and self.out and (path := self.out / f"{self.part}.jsonl").exists()):
            return {}
        # What follows the last line break was cut short.
        rows = map(json.loads, path.read_text().split("\n")[:-1])
        return {row["job"]: row for row in rows if "fault" not in row}

    def _save(self, job: Job, row: Row) -> None:
        name = " ".join([self.part, *map(str, job.labels.values())])
        if "fault" in row:
            self.faults.append(f"{name}: {row['fault']}")
        print(f"{name}: {row.get('fault', 'stopped' if row.get('stopped') else 'done')}", file=sys.stderr)
        if self.out:
            with (self.out / f"{self.part}.jsonl").open("a") as file:
                file.write(json.dumps(row) + "\n")


def _execute(job: Job, core: int) -> Row:
    order = json.dumps({"function": job.function, "arguments": job.arguments, "core": core}).encode()
    command, limit = [sys.executable, "-m", "benchmarks.child"], 1.5 * job.seconds + LOADING_SECONDS
    try:
        done = subprocess.run(command, input=order, capture_output=True, cwd=ROOT, timeout=limit)
        output, errors, status = done.stdout, done.stderr, done.returncode
    except subprocess.TimeoutExpired as expired:
        output, errors, status = expired.stdout or b"", b"", -signal.SIGALRM
    row: Row = {}
    for line in output.decode().split("\n")[:-1]:
        if line.startswith(MARK):
            row |= json.loads(line.removeprefix(MARK))
    if status == -signal.SIGALRM:
        row["stopped"] = True
        if job.labels.get("solver") not in PEERS:
            row["fault"] = "it was stopped at the hard limit"
    elif status:
        row["fault"] = errors.decode().strip().rpartition("\n")[2] or f"it ended with status {status}"
        row["stderr"] = errors.decode()[-4000:]
    return row


def where(rows: Iterable[Row], **labels: object) -> list[Row]:
    return [row for row in rows if all(row.get(name) == value for name, value in labels.items())]


def values(rows: Sequence[Row], name: str) -> list[Any]:
    """The field of every row, or nothing if a run has none: leaving a failure out would flatter the rest."""
    return [] if any(name not in row or "fault" in row for row in rows) else [row[name] for row in rows]


def mean(rows: Sequence[Row], name: str) -> float | None:
    return fmean(found) if (found := values(rows, name)) else None


def title(solver: str) -> str:
    return PEERS.get(solver, solver)
