"""A small solve takes less time than importing any of the large libraries would."""

import json
import subprocess
import sys

from benchmarks.everyday import everyday_problem
from mstserver import search
from tests.support.servers import PATIENCE

LIBRARIES = "aiohttp asyncio cpmpy grpc importlib.metadata numba openpyxl ortools pandas rich scipy yaml"
OUR_OWN = "cli.remote formats.sheets operations.live report.page roads.routers search.moves service stored"

PROGRAM = """
import sys
from mstserver.cli import main
status = main()
print(status, *sys.modules)
"""


def test_a_plain_solve_imports_only_what_it_uses(tmp_path):
    search.prepare()
    (tmp_path / "day.json").write_text(json.dumps(everyday_problem(35, 1)))
    command = [sys.executable, "-c", PROGRAM, "solve", tmp_path / "day.json", "--iterations", "100"]
    *table, last_line = subprocess.check_output(command, text=True, timeout=PATIENCE).splitlines()
    status, *modules = last_line.split()
    assert status == "0"
    assert "Served 35 of 35 orders" in " ".join(table)
    unwanted = {*LIBRARIES.split(), *(f"mstserver.{name}" for name in OUR_OWN.split())}
    assert unwanted.intersection(modules) == set()
