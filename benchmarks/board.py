"""How soon the board draws an event at 1,000 orders, in headless Chromium with no graphics card."""

import argparse
import json
import random
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mst
from benchmarks.tables import met, table
from mstserver.service import running_server
from tests.report.browser import PROGRAM, Browser

TARGET_MS = 200
JOBS_A_TEAM = 14
# Times each revision from the arrival of its first bytes to the end of the frame that shows it.
STOPWATCH = """{
  const read = ReadableStreamDefaultReader.prototype.read;
  let arrived = null;
  ReadableStreamDefaultReader.prototype.read = async function () {
    const chunk = await read.call(this);
    arrived ??= performance.now();
    return chunk;
  };
  window.expect = (selector) => {
    arrived = null;
    window.drawn = new Promise((resolve) => {
      const observer = new MutationObserver(() => {
        if (!document.querySelector(selector)) return;
        observer.disconnect();
        // The next frame begins only after this one has been laid out and painted.
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - arrived)));
      });
      observer.observe(document.body, { subtree: true, attributes: true, childList: true });
    });
  };
}"""


def fleet(teams: int) -> tuple[mst.Mission, dict[str, list[str]]]:
    """A day and its routes. Each team has a district of its own, so the routes hold with no search."""
    draw, places, orders = random.Random(1), [mst.Location(id="base", x=30, y=30)], []
    routes = {f"T{team}": [f"J{team}-{job}" for job in range(JOBS_A_TEAM)] for team in range(teams)}
    for jobs in routes.values():
        centre = draw.uniform(5, 55), draw.uniform(5, 55)
        for position, name in enumerate(jobs):
            x, y = (value + draw.uniform(-3, 3) for value in centre)
            places.append(mst.Location(id=name, x=x, y=y, labels={"Address": f"{position + 1} Mill Lane"}))
            window = mst.window(480 + 35 * position, 720 + 35 * position)
            labels = {"Customer": f"Customer {len(orders)}"}
            orders.append(
                mst.Order(
                    id=name, location=name, service=mst.ofn(22, 25, 28), windows=[window], labels=labels
                )
            )
    mission = mst.Mission(
        id="fleet",
        tracking="TRACKING_REPORTS",
        grace=mst.Grace(late=120, overtime=120),
        max_moves=3,
        network=mst.Network(locations=places, speed=1, spread=mst.ofn(0.9, 1, 1.2)),
        teams=[mst.Team(id=team, start="base", end="base", shift=mst.window(480, 1140)) for team in routes],
        orders=orders,
    )
    return mission, routes


def events(routes: dict[str, list[str]], rounds: int) -> Iterator[tuple[str, Any]]:
    for number, (team, jobs) in enumerate(list(routes.items())[:rounds]):
        yield "a team's report", mst.Departed(order_id=jobs[0], team_id=team)
        yield "a cancellation", mst.CancelOrder(order_id=jobs[-1])
        order = mst.Order(id=f"new-{number}", location=jobs[-1], service=mst.ofn(20))
        yield "a new order", mst.AddOrder(order=order)
        yield "slower roads, which change every route", mst.ChangeTravel(factor=1.01 + number / 100)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=6, help="events of each kind")
    parser.add_argument("--quick", action="store_true")
    args = parser.parse_args(argv)
    if PROGRAM is None:
        parser.error("Chromium is not installed")
    mission, routes = fleet(2 if args.quick else 72)
    milliseconds = defaultdict(list)
    with (
        running_server(http="127.0.0.1:0", precompile=False) as address,
        mst.Client(address) as client,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        Browser(Path(profile)) as tab,
    ):
        revision = client.create_mission(mission, routes=routes).revision
        tab.send("Page.addScriptToEvaluateOnNewDocument", source=STOPWATCH)
        began = time.perf_counter()
        tab.open(f"{address.http}/", 1920, 1080)
        tab.wait_for(".lane")
        opening = time.perf_counter() - began
        for kind, change in events(routes, args.rounds):
            revision += 1
            tab.value(f"expect({json.dumps(f'[data-revision={json.dumps(str(revision))}]')})")
            answer = client.report_disturbance(mission.id, change, at=480)
            if answer.revision != revision:
                sys.exit(f"{kind} made no revision: {answer.reason.message}")
            milliseconds[kind].append(tab.value("drawn"))
            time.sleep(0.3)  # the board reads the orders again after some events
    rows = [
        [kind, len(times), float(np.median(times)), max(times), met(max(times) <= TARGET_MS)]
        for kind, times in milliseconds.items()
    ]
    title = f"The board at {len(mission.orders):,} orders and {len(routes)} teams"
    table(["event", "count", "p50, ms", "slowest, ms", f"drawn within {TARGET_MS} ms"], rows, title)
    print(f"\nThe board opened in {opening:.1f} s.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
