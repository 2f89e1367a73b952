"""Random missions of the paper's kind, and requests against them.

There is one base, each customer has one window and needs one or two of three qualifications, and durations
have six samples. They are generated here, and are not the paper's own instances.
"""

import math
import random
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

import mst
from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.formats.messages import to_message

SIDE = 300
SPREAD = (0.8, 0.9, 1, 1, 1.1, 1.2)
QUALIFICATIONS = ("AB", "AC", "BC")


class Answer(NamedTuple):
    feasible: bool | None  # None: not decided in time
    seconds: float
    by_model: bool = False  # a refusal that no quick test could give


TALLY = ("requests", "accepted", "infeasible", "undecided", "median, ms", "p95, ms", "longest, ms")


def tally(answers: Sequence[Answer]) -> list[int | float]:
    """The cells under the headings `TALLY`."""
    verdicts = [answer.feasible for answer in answers]
    times = np.percentile([1000 * answer.seconds for answer in answers], [50, 95, 100])
    return [len(answers), *map(verdicts.count, (True, False, None)), *times.tolist()]


class Round:
    """A live mission whose base plan keeps its teams busy, at a moment early in its second cycle."""

    def __init__(self, nodes: int, teams: int, seed: int) -> None:
        """`nodes` counts the base."""
        self.draw = random.Random(f"{nodes} {teams} {seed}")
        self.mission, routes = _planted(self.draw, nodes, teams)
        request = to_message({"mission": self.mission, "routes": routes}, pb.CreateMissionRequest, "request")
        made, commit = operations.create(request, operations.Host())
        self.live, self.added = commit.live, 0
        starts = {visit.order: visit.start.points[0] for route in made.plan.routes for visit in route.visits}
        self.now = self.draw.randrange(min(self.mission["period"] // 4, int(max(starts.values()))))
        self.ahead = [order for order in self.mission["orders"] if starts[order["id"]] > self.now]

    def request(self) -> mst.Disturbance:
        """A customer who has not been reached moves the window, or orders another job."""
        draw, period = self.draw, self.mission["period"]
        order, moves = draw.choice(self.ahead), draw.random() < 0.5
        service = order["service"] if moves else _service(draw)
        soonest = self.now + 100
        opens = draw.randrange(soonest, max(soonest + 1, period - service[-1] - 300))
        window = opens, opens + service[-1] + draw.randrange(50, 300)
        self.added += 1
        new = _order(f"job{self.added}", order["location"], _needs(draw, "ABC"), service, window)
        move = {"order_id": order["id"], "windows": new["windows"], "keep_old_terms": True}
        change = {"change_window": move} if moves else {"add_order": {"order": new}}
        return to_message({"at": period + self.now, "changes": [change]}, mst.Disturbance, "disturbance")

    def ask(self, disturbance: mst.Disturbance, **options: Any) -> Answer:
        """Times the whole call, from message to message. What is accepted stays in the plan."""
        request = pb.ReportDisturbanceRequest(
            disturbance=disturbance, verdict_only=True, options=mst.options(**options)
        )
        started = time.perf_counter()
        response, commit = operations.disturb(self.live, request, operations.Host())
        seconds = time.perf_counter() - started
        self.live = commit.live if commit else self.live
        feasible = {pb.VERDICT_ACCEPTED: True, pb.VERDICT_INFEASIBLE: False}.get(response.verdict)
        return Answer(feasible, seconds, response.reason.code == plan_pb2.REASON_CODE_CONFLICT)


def _planted(draw: random.Random, nodes: int, teams: int) -> tuple[dict, list[dict]]:
    """Routes are drawn first, each leg to a near customer, and the windows are then laid around them."""
    places = {f"N{n}": (draw.randrange(SIDE), draw.randrange(SIDE)) for n in range(1, nodes + 1)}
    offers = {f"U{k + 1}": QUALIFICATIONS[k % 3] if teams > 1 else "ABC" for k in range(teams)}
    routes: dict[str, list[str]] = {team: [] for team in offers}
    at, free, orders = dict.fromkeys(offers, "N1"), dict.fromkeys(offers, 0), []

    def travel(a: str, b: str) -> list[int]:
        return _fuzzy(10 + math.dist(places[a], places[b]))

    waiting = list(places)[1:]
    while waiting:
        team = min(free, key=free.__getitem__)
        place = draw.choice(sorted(waiting, key=lambda other: travel(at[team], other))[:2])
        # A small fleet has fewer ways to make room, and without more idle time it would refuse nearly all.
        idle, service = draw.randrange(1 + 300 // teams**2), _service(draw)
        start = free[team] + travel(at[team], place)[-1] + idle
        at[team], free[team] = place, start + service[-1]
        window = max(0, start - draw.randrange(250)), free[team] + draw.randrange(250)
        orders.append(_order(place, place, _needs(draw, offers[team]), service, window))
        routes[team].append(place)
        waiting.remove(place)
    edges = [
        {"origin": a, "destination": b, "time": travel(a, b), "both_ways": True}
        for a in places
        for b in places
        if a < b
    ]
    mission = {
        "period": max(free[team] + travel(at[team], "N1")[-1] for team in offers) + 100,
        "resolution": 1,
        "network": {"locations": [{"id": place} for place in places], "edges": edges},
        "teams": [
            {"id": team, "qualifications": list(has), "start": "N1", "end": "N1"}
            for team, has in offers.items()
        ],
        "orders": orders,
    }
    return mission, [{"team": team, "visits": [{"order": o} for o in own]} for team, own in routes.items()]


def _order(name: str, place: str, needs: list[str], service: list[int], window: tuple[int, int]) -> dict:
    windows = [{"open": window[0], "close": window[1]}]
    return {"id": name, "location": place, "qualifications": needs, "service": service, "windows": windows}


def _needs(draw: random.Random, among: str) -> list[str]:
    return sorted(draw.sample(among, 2 if draw.random() < 0.3 else 1))


def _service(draw: random.Random) -> list[int]:
    return _fuzzy(draw.randrange(60, 200))


def _fuzzy(likely: float) -> list[int]:
    return [math.ceil(likely * factor) for factor in SPREAD]
