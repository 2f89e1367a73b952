"""Plays one day. Each person is a generator that yields the moment at which they next act."""

import heapq
import itertools
import math
import random
from collections.abc import Generator, Iterator
from typing import Any

import mst
from benchmarks.world.firm import CLOSES, OPENS, Firm
from benchmarks.world.habits import Habits
from benchmarks.world.office import Office
from benchmarks.world.truth import Call, Truth
from mst.v1 import plan_pb2

Person = Iterator[float]

_LOOK_AGAIN = 5.0
_TICK = 10.0
_PATIENCE = 90.0  # with a partner who does not come
_NIGHT = 22 * 60
_DONE, _FAILED = plan_pb2.VisitStatus.VISIT_STATUS_DONE, plan_pb2.VisitStatus.VISIT_STATUS_FAILED


def play_day(
    stub: Any,
    mission_id: str,
    firm: Firm,
    habits: Habits,
    seed: int,
    cycle: int = 1,
    blind: bool = False,
    until: float = _NIGHT,
) -> Truth:
    """With `blind`, nobody reports and the morning's plan stands. The same seed draws the same durations."""
    office = Office(stub, mission_id, cycle, Truth())
    office.listening = not blind
    _World(office, firm, habits, f"{seed} {cycle}").run(until)
    return office.truth


class _World:
    def __init__(self, office: Office, firm: Firm, habits: Habits, seed: str) -> None:
        self.office, self.truth, self.firm, self.habits, self.seed = office, office.truth, firm, habits, seed
        self.now = 0.0
        self.agenda: list[tuple[float, int, Person]] = []
        self.turns = itertools.count()
        self.put_off: set[str] = set()
        self.at_door: dict[str, list[Call]] = {}

    def run(self, until: float) -> None:
        for team in self.office.mission.teams:
            if not self.office.routes[team.id].out:
                self.start(self.technician(team))
        for kind in ("calls", "cancellations", "emergencies"):
            for number in range(getattr(self.habits, kind)):
                self.start(self.customer(kind, number))
        if self.office.mission.tracking:
            self.start(self.clock())
        while self.agenda and self.agenda[0][0] <= until:
            self.now, _, person = heapq.heappop(self.agenda)
            self.start(person)

    def start(self, person: Person) -> None:
        if (moment := next(person, None)) is not None:
            heapq.heappush(self.agenda, (round(max(moment, self.now), 2), next(self.turns), person))

    def draw(self, *what: object) -> random.Random:
        return random.Random(f"{self.seed} {what}")

    def happens(self, habit: str, *what: object) -> bool:
        return self.draw(habit, *what).random() < getattr(self.habits, habit)

    def clock(self) -> Person:
        yield OPENS
        while len(self.agenda):
            self.office.send(self.now, "tick")
            yield self.now + _TICK

    def customer(self, kind: str, number: int) -> Person:
        draw, office = self.draw(kind, number), self.office
        yield draw.uniform(OPENS, CLOSES - 180)
        if kind == "cancellations":
            waiting = sorted(
                office.crews.keys() - {call.order for call in self.truth.calls} - self.truth.cancelled
            )
            if waiting:
                self.truth.cancelled.add(order_id := draw.choice(waiting))
                office.send(self.now, "cancel_order", order_id=order_id)
            return
        place = self.firm.place(draw, f"{kind}-{office.cycle}-{number}")
        order = self.firm.order(draw, place.id, self.now)
        if kind == "emergencies":
            order.priority, order.windows[0].open, order.windows[0].close = 1000, self.now, self.now + 60
        office.orders[order.id], office.points[place.id] = order, (place.x, place.y)
        office.send(self.now, "add_order", order=order, new_location=place, displace=kind == "emergencies")

    def report(self, call: Call, kind: str, **fields: Any) -> None:
        what, at = (call.team, call.order, kind, self.now), self.now

        def message(delay: float) -> Person:
            if delay:
                yield at + delay
            if self.office.send(at, kind, order_id=call.order, team_id=call.team, **fields):
                call.told.add(kind)

        if not self.happens("report_never", *what):
            delay = self.draw("delay", *what).uniform(1, 15)
            self.start(message(delay * self.happens("report_late", *what)))
            if self.happens("report_twice", *what):
                self.start(message(delay))

    def technician(self, team: mst.Team) -> Person:
        here, listed = team.start, list[plan_pb2.Visit]()
        yield team.shift.open
        while True:
            fresh = self.jobs(team.id)
            stale = [visit for visit in listed[1:] if not self.has_been(team.id, visit.order)]
            listed = stale if stale and self.happens("stale_list", team.id, listed[0].order) else fresh
            if not listed:
                if self.now > team.shift.close + 120:
                    return
                yield self.now + _LOOK_AGAIN
                continue
            if len(listed) > 1 and listed[0].order not in self.put_off and self.may_swap(here, *listed[:2]):
                self.put_off.add(listed[0].order)
                listed[:2] = listed[1::-1]
            order = self.office.orders[listed[0].order]
            # Nobody sets out long before the customer is in, or before the office expects it.
            leave = max(
                self.opens(order) - 1.2 * self.distance(here, order.location), self.back_at(listed[0])
            )
            if leave > self.now + 0.01:
                listed = []
                yield min(leave, self.now + _LOOK_AGAIN)
                continue
            yield from self.visit(team.id, here, order)
            here = order.location
            if self.happens("ill", team.id, order.id):
                self.office.send(self.now, "team_out", team_id=team.id)
                return

    def jobs(self, team: str) -> list[plan_pb2.Visit]:
        """What is left on the team's list. A job that the office only presumes to be done is still to do."""
        visits = self.office.routes[team].visits
        return [
            visit
            for visit in visits
            if visit.status != _FAILED
            and not visit.cancelled
            and not (visit.status == _DONE and visit.reported)
            and not self.has_been(
                team, visit.order, sum(v.order == visit.order and v.status == _FAILED for v in visits)
            )
        ]

    def has_been(self, team: str, order: str, known_failures: int = 0) -> bool:
        calls = [call for call in self.truth.calls if (call.team, call.order) == (team, order)]
        return len(calls) > known_failures or any(not call.failed for call in calls)

    def may_swap(self, here: str, first: plan_pb2.Visit, second: plan_pb2.Visit) -> bool:
        orders = [self.office.orders[visit.order] for visit in (first, second)]
        is_in = self.opens(orders[1]) <= self.now + self.distance(here, orders[1].location)
        alone = all(order.min_teams < 2 for order in orders)
        return alone and is_in and not self.back_at(second) and self.happens("swap", first.order)

    def back_at(self, visit: plan_pb2.Visit) -> float:
        """A second attempt at a job is made when the plan says, and not before."""
        again = any(call.failed for call in self.truth.calls if call.order == visit.order)
        return visit.departure.points[0] - self.office.offset if again else 0.0

    def opens(self, order: mst.Order) -> float:
        return min((window.open for window in order.windows), default=0)

    def distance(self, origin: str, destination: str) -> float:
        return math.dist(self.office.points[origin], self.office.points[destination]) if origin else 0.0

    def visit(self, team: str, here: str, order: mst.Order) -> Person:
        habits, attempt = self.habits, sum(call.failed for call in self.truth.calls if call.order == order.id)
        drive = self.distance(here, order.location) * self.draw("travel", order.id).lognormvariate(
            0, habits.travel_sigma
        )
        call, talkative = (
            Call(team, order.id, round(self.now + drive, 2)),
            self.happens("says_more", team, order.id),
        )
        if talkative:
            self.report(call, "departed")
        yield call.arrived
        self.truth.calls.append(call)
        self.report(call, "arrived")
        if order.id in self.truth.cancelled or not (yield from self.gather(call, order)):
            call.left = self.now
            return
        likely = order.service.points[len(order.service.points) // 2]
        work = likely * self.draw("service", order.id, attempt).lognormvariate(0, habits.service_sigma)
        call.started, fails = self.now, self.happens("fail", order.id, attempt)
        ends = self.now + work * (0.6 if fails else 1)
        if talkative:
            self.report(call, "started")
            if ends > self.now + 1.2 * likely:
                yield self.now + likely
                self.report(call, "overrun", remaining=mst.ofn(round(ends - self.now)))
        yield ends
        call.left, call.failed = self.now, fails
        self.at_door[order.id].remove(call)
        self.report(call, "failed" if fails else "finished")

    def gather(self, call: Call, order: mst.Order) -> Generator[float, None, bool]:
        """Waits for the customer and for any partner. Returns whether there is work to do."""
        there, size = self.at_door.setdefault(order.id, []), max(1, order.min_teams)
        if self.truth.done(order.id) or len(there) >= size:
            return False
        there.append(call)
        yield self.opens(order)
        gives_up = self.now + _PATIENCE
        while len(there) < size and self.now < gives_up:
            yield math.floor(self.now) + 1
        if len(there) < size:
            there.remove(call)
            call.failed = True
            self.report(call, "failed")
        return not call.failed
