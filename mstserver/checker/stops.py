"""The rules of the work at one stop: its place, its length and its windows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import add

from mstserver.checker.finding import Finding
from mstserver.domain.mission import ALWAYS, Team
from mstserver.domain.plan import Day
from mstserver.domain.route import Stop, set_up_at
from mstserver.domain.sampling import GOVERNING


def visit_findings(day: Day, team: Team, stops: Sequence[Stop], position: int, now: int) -> Iterator[Finding]:
    stop = stops[position]
    order = day.orders[stop.order]
    if stop.location != order.location:
        yield Finding("location", f"serves {order.id} at {stop.location}, not at {order.location}", order.id)
    if min(stop.start) < now:
        yield Finding("past", f"starts {order.id} in the past", order.id)
    finish, setup = tuple(map(add, stop.start, order.service_for(team).ticks)), order.setup_for(team)
    if setup and set_up_at(team, stops[:position]) != order.location:
        finish = tuple(map(add, finish, setup.ticks))
    if stop.finish != finish:
        yield Finding("timing", f"does not spend the service time at {order.id}", order.id)
    windows = order.windows or (ALWAYS,)
    end = (stop.start if order.start_only else stop.finish)[GOVERNING]
    last = max(window.close for window in windows)
    may_be_late = order.lateness_cost or end <= last + order.allowance
    if not any(
        w.open <= min(stop.start) and (end <= w.close or (w.close == last and may_be_late)) for w in windows
    ):
        yield Finding("window", f"serves {order.id} {_span(day, stop)}, outside its windows", order.id)


def refill_findings(day: Day, team: Team, stop: Stop, now: int, following: str) -> Iterator[Finding]:
    """`following` is the order of the stop after it, if that is a visit."""
    if stop.place >= len(team.refills) or team.refills[stop.place].location != stop.location:
        yield Finding("refill", f"cannot refill at {stop.location}", following)
        return
    place = team.refills[stop.place]
    if not following:
        yield Finding("refill", f"refills at {stop.location} for no visit")
    if min(stop.start) < now:
        yield Finding("past", f"refills at {stop.location} in the past", following)
    if stop.finish != tuple(map(add, stop.start, place.duration.ticks)):
        yield Finding("timing", f"does not spend the time of a refill at {stop.location}", following)
    hours = place.windows or (ALWAYS,)
    if not any(w.open <= min(stop.start) and stop.finish[GOVERNING] <= w.close for w in hours):
        text = f"refills at {stop.location} {_span(day, stop)}, outside its opening hours"
        yield Finding("refill", text, following)


def _span(day: Day, stop: Stop) -> str:
    text = day.mission.time_text
    return f"from {text(stop.start[GOVERNING])} to {text(stop.finish[GOVERNING])}"
