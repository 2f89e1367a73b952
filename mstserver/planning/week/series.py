"""Requests that hold from a cycle on, where cycles differ: each is decided in every cycle that it reaches."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mstserver.domain import roster
from mstserver.domain.disturbance import AddOrder, Request, Verdict
from mstserver.domain.errors import InvalidInput, invalid
from mstserver.domain.plan import ReasonCode, Unserved
from mstserver.domain.state import PlanKey, State
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.disturbances.requests import Refusal
from mstserver.planning.options import Options
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places, standing
from mstserver.planning.week.one_cycle import decide_base
from mstserver.planning.week.placing import Placement, Placer
from mstserver.planning.week.requests import Aimed, decide_requests, id_faults, left_out


def decide_series(state: State, requests: Sequence[Request], placer: Placer, options: Options) -> Placement:
    cycle = placer.disturbance.cycle
    settled = [_settled(state, request, cycle) for request in requests]
    choosing = placer.disturbance.take_what_fits
    apart = [r for r in settled if _needs_team(r) or (choosing and isinstance(r, AddOrder) and not r.links)]
    apart.sort(key=lambda request: -request.order.priority if isinstance(request, AddOrder) else 0)
    units = [unit for unit in ([r for r in settled if r not in apart], *([r] for r in apart)) if unit]
    may_skip = {
        r.order_id for r in requests if isinstance(r, AddOrder) and r.order.recurrence and not r.order.cycle
    }
    done = Placement(state)
    for number, unit in enumerate(units):
        assert done.state
        whole = replace(placer, disturbance=replace(placer.disturbance, take_what_fits=False)).after(done)
        share = options.time_share(min(1, 2 / (len(units) - number)))
        step = _with_any_team(_Series(whole, may_skip), done.state, unit, share)
        if step.refusal and choosing:
            step = left_out(replace(step, refused={}), [request.order_id for request in unit])
        elif step.refusal:
            return left_out(step, [unit[0].order_id]) if len(requests) > 1 else step
        done = done.then(step)
    return done.settled(state)


def _settled(state: State, request: Request, cycle: int) -> Request:
    if not (isinstance(request, AddOrder) and request.order.recurrence):
        return request
    order = roster.starting(request.order, cycle, state.mission.calendar)
    teams = state.base(max(cycle, order.cycle) + 1).teams.values()
    request = replace(request, order=order)
    if faults := [
        *roster.order_faults(order, teams, f"{request.path}.order"),
        *id_faults(state, request, [cycle]),
    ]:
        raise InvalidInput(faults)
    return request


def _needs_team(request: Request) -> bool:
    return isinstance(request, AddOrder) and standing.lacks_usual_team(request.order)


def _with_any_team(series: _Series, state: State, unit: Sequence[Request], options: Options) -> Placement:
    """A series that asks for one team is tried with each that works on its days, the cheapest first."""
    request = unit[0]
    if not (isinstance(request, AddOrder) and _needs_team(request)):
        return series.decide(state, unit, options)
    free = series.decide(state, unit, options.time_share(0.4))
    cycles = standing.checked_cycles(state, request.order, series.placer.disturbance.cycle)
    if free.state is None or not cycles:
        return free
    chosen = [team for cycle in cycles for team in free.state.day(cycle).crews.get(request.order_id, ())]
    teams = sorted(standing.usual_teams(state, request.order, cycles), key=lambda team: -chosen.count(team))
    refusals: list[Refusal] = []
    for number, team in enumerate(teams):
        kept = replace(request, order=standing.with_usual_team(request.order, team))
        step = series.decide(state, [kept], options.time_share(1 / min(len(teams) - number, 3)))
        if step.refusal is None:
            return step
        refusals.append(step.refusal)
    if not refusals:
        return free
    refusal = next((refusal for refusal in refusals if refusal.verdict != Verdict.INFEASIBLE), refusals[0])
    message = f"no one team can make every visit; for example, {refusal.reason.message}"
    return Placement(None, refusal._replace(reason=refusal.reason._replace(message=message, minimal=False)))


class _Series:
    """`may_skip` names new orders with no first cycle of their own. They can do without today."""

    def __init__(self, placer: Placer, may_skip: set[str]) -> None:
        self.placer, self.may_skip = placer, may_skip

    def decide(self, state: State, requests: Sequence[Request], options: Options) -> Placement:
        cycle, checked = self.placer.disturbance.cycle, set[int]()
        base = state.base(cycle + 1)
        for request in requests:
            order = request.order if isinstance(request, AddOrder) else base.orders.get(request.order_id)
            if order and (order.recurrence or week.has_only_terms(base)):
                checked.update(standing.checked_cycles(state, order, cycle))
        keys = sorted({*standing.plan_keys(state, cycle), *map(PlanKey, checked)})
        work = {key: own for key in keys if (own := list(_in_plan(state, key, requests, key == keys[0])))}
        # Each cycle is given a plan of its own before the base plan under it changes.
        done = Placement(
            replace(state, days={**state.days, **{key: standing.plan_of(state, key) for key in work}})
        )
        for number, key in enumerate(sorted(work, key=lambda key: not key.base)):
            assert done.state
            share = options.time_share(min(1, 3 / (len(work) - number)))
            step = self._in_one_plan(done, key, work[key], key.cycle in checked, share)
            if step.refusal and self._can_start_later(state, key, work[key], step.refusal):
                late = (
                    f"It is too late for {work[key][0].order_id} on {state.mission.calendar.name(key.cycle)}"
                )
                step = Placement(done.state, warnings=(f"{late}, so it starts with its next visit.",))
            if step.refusal:
                message = f"on {state.mission.calendar.name(key.cycle)}, {step.refusal.reason.message}"
                return replace(
                    step, refusal=step.refusal._replace(reason=step.refusal.reason._replace(message=message))
                )
            done = done.then(step)
        return done

    def _can_start_later(
        self, state: State, key: PlanKey, requests: Sequence[Request], refusal: Refusal
    ) -> bool:
        too_late = (
            refusal.reason.code in (ReasonCode.WINDOW, ReasonCode.SHIFT) and state.time_in(key.cycle) > 0
        )
        return too_late and len(requests) == 1 and requests[0].order_id in self.may_skip

    def _in_one_plan(
        self, done: Placement, key: PlanKey, requests: Sequence[Request], checked: bool, options: Options
    ) -> Placement:
        state = done.state
        assert state
        day, placer = standing.plan_of(state, key), self.placer.after(done)
        if standing.is_unplanned(state, key, requests) and (key.base or not checked):
            return Placement(standing.edited(state, key, requests))
        if key.base:
            return decide_base(state, key, requests, placer.disturbance, options, explain=placer.explain)
        day = places.knowing(day, places.named_by(requests), places.networks(state))
        terms = apply_requests(day, requests, state.time_in(key.cycle)).day
        idle = [
            request
            for request in requests
            if request.order_id not in day.crews and week.is_day_off(terms, terms.orders[request.order_id])
        ]
        if idle:
            bare = [replace(r, links=()) if isinstance(r, AddOrder) else r for r in idle]
            day = apply_requests(day, bare, state.time_in(key.cycle)).day
            reasons = {
                r.order_id: week.day_off_reason(state, day.orders[r.order_id], [key.cycle]) for r in idle
            }
            day = replace(
                day, unserved={**day.unserved, **{o: Unserved(reason) for o, reason in reasons.items()}}
            )
            state = state.with_days({key.cycle: day})
        aimed = [Aimed(request, key.cycle, occurrence=True) for request in requests if request not in idle]
        return decide_requests(state, aimed, placer, options, alone=False)


def _in_plan(state: State, key: PlanKey, requests: Sequence[Request], first: bool) -> Iterator[Request]:
    """The requests that mean something in one plan, each with the links that have both ends there."""
    day = standing.plan_of(state, key)
    new = [
        r for r in requests if isinstance(r, AddOrder) and (key.base or roster.falls_on(r.order, key.cycle))
    ]
    known = day.orders.keys() | {request.order_id for request in new}
    for request in requests:
        if isinstance(request, AddOrder):
            if first:
                _check_partners(state, request, requests)
            if request in new:
                yield replace(request, links=tuple(link for link in request.links if known >= set(link[:2])))
        elif request.order_id in known and (
            key.base or not week.has_begun(state, request.order_id, key.cycle)
        ):
            yield request


def _check_partners(state: State, request: AddOrder, requests: Sequence[Request]) -> None:
    def is_known(key: str) -> bool:
        days = (day for plan, day in state.days.items() if plan.base or plan.cycle >= state.cycle)
        return any(other.order_id == key for other in requests) or any(key in day.orders for day in days)

    for number, link in enumerate(request.links):
        for name in ("first", "second"):
            if not is_known(getattr(link, name)):
                raise invalid(
                    f"{request.path}.links[{number}].{name}", f"there is no order {getattr(link, name)!r}"
                )
