"""The rules of one team's route."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import add, ge

from mstserver.domain.mission import ALWAYS, LOAD_SCALE, Team
from mstserver.domain.network import Leg
from mstserver.domain.past import Past
from mstserver.domain.plan import Day, Violation
from mstserver.domain.route import Stop, StopKind
from mstserver.domain.sampling import FASTEST, GOVERNING, Times
from mstserver.domain.ticks import FOREVER

Finding = tuple[str, str, str]  # the rule, what the team does wrong, and the order if there is one


def route_violations(day: Day, past: Past, team: str, allow_no_return: bool) -> Iterator[Violation]:
    for rule, text, order in _findings(day, past, day.teams[team], allow_no_return):
        yield Violation(rule, f"team {team} {text}", (order,) if order else (), (team,))


def _findings(day: Day, past: Past, team: Team, allow_no_return: bool) -> Iterator[Finding]:
    stops, progress = day.route(team.id).stops, past.of(team.id)
    first = len(progress.frozen)
    continued = 0 < first <= len(stops) and _completes(stops[first - 1], progress.frozen[-1])
    if continued:
        first -= 1
    if stops[:first] != progress.frozen[:first]:
        yield "past", "has a different past", ""
        return
    future = stops[first:]
    visits = [stop for stop in future if stop.kind == StopKind.VISIT]
    if team.id in day.out and future:
        yield "duty", "is out", future[0].order
    free = stops[first - 1].finish if first else day.mission.sampling.crisp(team.shift.open)
    path = [stops[first - 1].location if first else team.start, *(stop.location for stop in future)]
    for position, (stop, leg) in enumerate(
        zip(future, day.network.legs(path, team.speed_factor), strict=True)
    ):
        taken = len(progress.frozen[-1].breaks) if continued and not position else 0
        if position or not continued:
            yield from _leg(stop, leg, free, past.now)
        yield from _breaks(team, stop, taken, free if position or not continued else (), past.now)
        if stop.kind == StopKind.VISIT:
            yield from _visit(day, stop, past.now)
        free = stop.finish
    if visits:
        numbers = [rest.number for stop in future for rest in stop.breaks]
        if numbers != sorted(set(numbers)) or not set(numbers).issuperset(past.breaks_left(team)):
            yield "breaks", "does not take all its breaks in order", visits[-1].order
        yield from _capacity(day, team, visits[-1].order)
        if team.max_visits is not None and len(day.route(team.id).visits) > team.max_visits:
            yield "most_visits", f"makes more than {team.max_visits} visits", visits[-1].order
    had_work = any(order in day.orders for order in progress.sequence)
    if visits or (progress.took_off and had_work and not allow_no_return and team.id not in day.out):
        yield from _return(day, team, stops, visits[-1].order if visits else "")


def _completes(stop: Stop, leg: Stop) -> bool:
    """Whether a stop is a frozen leg with its visit, or more breaks, added."""
    return (
        stop != leg
        and leg.kind in (StopKind.EMPTY, StopKind.HOME)
        and (stop.order, stop.location, stop.travel) == (leg.order, leg.location, leg.travel)
        and stop.breaks[: len(leg.breaks)] == leg.breaks
        and all(
            new[sample] == old[sample]
            for new, old in ((stop.departure, leg.departure), (stop.arrival, leg.arrival))
            for sample in (FASTEST, GOVERNING)
        )
    )


def _leg(stop: Stop, leg: Leg | None, free: Times, now: int) -> Iterator[Finding]:
    if leg is None:
        yield "road", f"has no road to {stop.location}", stop.order
        return
    if min(stop.departure) < now:
        yield "past", f"leaves for {stop.location} in the past", stop.order
    if not all(map(ge, stop.departure, free)):
        yield "timing", f"leaves for {stop.location} before it is free", stop.order
    for sample, (left, there) in enumerate(zip(stop.departure, stop.arrival, strict=True)):
        spans = ((rest.start[sample], rest.start[sample] + rest.duration) for rest in stop.breaks)
        resting = (
            sum(max(0, min(there, end) - max(left, begin)) for begin, end in spans) if stop.breaks else 0
        )
        if there - left - resting < leg.travel[sample] or (stop.travel, stop.cost) != leg:
            yield "timing", f"reaches {stop.location} sooner than the road allows", stop.order
            return


def _breaks(team: Team, stop: Stop, taken: int, free: Sequence[int], now: int) -> Iterator[Finding]:
    """`free` is empty for a leg under way, whose further breaks come after its arrival."""
    for position, rest in enumerate(stop.breaks):
        terms = team.breaks[rest.number]
        end = tuple(start + terms.duration for start in rest.start)
        if position >= taken:
            windows = terms.windows or (ALWAYS,)
            if not any(w.open <= rest.start[FASTEST] and end[GOVERNING] <= w.close for w in windows):
                yield "breaks", f"takes break {rest.number + 1} outside its windows", stop.order
            if min(rest.start) < now or not all(map(ge, rest.start, free)):
                yield "breaks", f"takes break {rest.number + 1} before it is free", stop.order
        free = end
    if not all(map(ge, stop.start, stop.arrival)) or (stop.breaks and not all(map(ge, stop.start, free))):
        yield "timing", f"starts at {stop.location} before it is there and rested", stop.order


def _visit(day: Day, stop: Stop, now: int) -> Iterator[Finding]:
    order = day.orders[stop.order]
    if stop.location != order.location:
        yield "location", f"serves {order.id} at {stop.location}, not at {order.location}", order.id
    if min(stop.start) < now:
        yield "past", f"starts {order.id} in the past", order.id
    if stop.finish != tuple(map(add, stop.start, order.service.ticks)):
        yield "timing", f"does not spend the service time at {order.id}", order.id
    windows = order.windows or (ALWAYS,)
    end = (stop.start if order.start_only else stop.finish)[GOVERNING]
    last = max(window.close for window in windows)
    may_be_late = order.lateness_cost or end <= last + order.allowance
    if not any(
        w.open <= min(stop.start) and (end <= w.close or (w.close == last and may_be_late)) for w in windows
    ):
        text = day.mission.time_text
        span = f"from {text(stop.start[GOVERNING])} to {text(stop.finish[GOVERNING])}"
        yield "window", f"serves {order.id} {span}, outside its windows", order.id


def _capacity(day: Day, team: Team, last: str) -> Iterator[Finding]:
    orders = [day.orders[order] for order in day.route(team.id).orders]
    for dimension, capacity in enumerate(team.capacity):
        part = slice(dimension, dimension + 1)
        peak = load = sum(sum(order.delivery[part]) for order in orders)
        for order in orders:
            load += sum(order.pickup[part]) - sum(order.delivery[part])
            peak = max(peak, load)
        if peak > capacity:
            carried, most = LOAD_SCALE.text(peak), LOAD_SCALE.text(capacity)
            yield "capacity", f"carries {carried} in dimension {dimension + 1}, over its {most}", last


def _return(day: Day, team: Team, stops: tuple[Stop, ...], last: str) -> Iterator[Finding]:
    home, text = stops[-1], day.mission.time_text
    if home.kind != StopKind.HOME or (team.end and home.location != team.end):
        yield "road", f"does not return to {team.end}", last
        return
    back, limit = home.finish[GOVERNING], min(team.shift.close, day.mission.period or FOREVER)
    if back > limit + team.allowance:
        yield "shift", f"is back at {text(back)}, after {text(limit)}", last
    began = min(stops[0].departure[FASTEST], *(rest.start[FASTEST] for rest in stops[0].breaks), FOREVER)
    if team.max_duration is not None and back - began > team.max_duration + team.allowance:
        duration, most = map(day.mission.scale.text, (back - began, team.max_duration))
        yield "longest", f"is out for {duration}, longer than its {most}", last
