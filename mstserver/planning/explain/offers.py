"""Windows in which an order would be accepted. Each is tried as a real request before it is offered."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from mstserver import model
from mstserver.domain.cost import cost_of
from mstserver.domain.disturbance import AddOrder, ChangeOrder, Disturbance, Request, Verdict
from mstserver.domain.errors import InvalidInput
from mstserver.domain.mission import ALWAYS, Window
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode
from mstserver.domain.state import PlanKey, State
from mstserver.domain.ticks import FOREVER, LARGEST_TIME
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.disturbances.decide import cycle_time, decide
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan
from mstserver.planning.solving import engines
from mstserver.planning.solving.openings import Openings
from mstserver.planning.solving.relaxations import relaxations

# An offer must be found again within a request's time limit, so it is tried with far less.
_TRIAL_SECONDS = 0.4
_TRIES = 6
_HALVINGS = 4
_HOPELESS = ReasonCode.QUALIFICATION, ReasonCode.STARTED


class Offer(NamedTuple):
    cycle: int
    window: Window
    added_cost: float
    teams: tuple[str, ...]


def counter_offers(state: State, disturbance: Disturbance, reason: Reason, options: Options) -> list[Offer]:
    """For a lone refused request: its window moved the least, earlier and later, and in the next cycle."""
    request, *others = disturbance.changes
    if others or not isinstance(request, Request) or reason.code in _HOPELESS:
        return []
    if isinstance(request, AddOrder) and request.order_id in state.day(disturbance.cycle).orders:
        request = ChangeOrder(request.path, order_id=request.order_id, fields={})  # it is on the wait list
    # A standing change can be refused by a later cycle, and mean nothing in the first.
    if isinstance(request, ChangeOrder) and request.order_id not in state.day(disturbance.cycle).orders:
        return []
    desk = _Desk(state, disturbance, request)
    if request.order_id in desk.replan.past.visits:
        return []
    asked = desk.order.windows or (ALWAYS,)
    found: list[tuple[int, Offer]] = []
    for later in (True, False):
        window = max(asked, key=lambda w: w.close) if later else min(asked)
        nearest = desk.nearest(window, later, options.time_share(0.45 if later else 0.8))
        if nearest:
            found.append((abs(nearest.window.open - window.open), nearest))
    if state.mission.period and isinstance(request, AddOrder):
        next_cycle = _later_desk(state, disturbance, request, disturbance.cycle + 1)
        if next_cycle and (offer := next_cycle.attempt(min(asked), options)):
            found.append((state.mission.period, offer))
    return list(dict.fromkeys(offer for _, offer in sorted(found)))


def suggest(
    state: State, disturbance: Disturbance, width: int, cycles: int, limit: int, options: Options
) -> tuple[list[Offer], Reason | None]:
    """Slots that do not overlap, cheapest first; or why there are none."""
    (request,) = disturbance.changes
    assert isinstance(request, AddOrder)
    desks = [_Desk(state, disturbance, request)]
    later = range(disturbance.cycle + 1, disturbance.cycle + cycles)
    desks += filter(None, (_later_desk(state, disturbance, request, cycle) for cycle in later))
    offers: list[Offer] = []
    for done, desk in enumerate(desks):
        offers += desk.slots(
            max(width, desk.order.length), limit, options.time_share(1 / (len(desks) - done))
        )
    offers.sort(key=lambda offer: (offer.added_cost, offer.cycle, offer.window))
    if offers:
        return offers[:limit], None
    subproblem = desks[0].replan.ask({request.order_id})
    return [], quick_refusal(subproblem, subproblem.rows([request.order_id])[0]) or NOT_FOUND


def _later_desk(state: State, disturbance: Disturbance, request: AddOrder, cycle: int) -> _Desk | None:
    """None if the request means nothing in that cycle, as when its location exists in this one only."""
    try:
        return _Desk(state, replace(disturbance, cycle=cycle), request)
    except InvalidInput:
        return None


class _Desk:
    """Tries one request with other windows, in one cycle."""

    def __init__(self, state: State, disturbance: Disturbance, request: Request) -> None:
        self.state, self.disturbance, self.request = state, disturbance, request
        self.before: Day = state.day(disturbance.cycle)
        self.now = cycle_time(replace(state, now=max(state.now, disturbance.at)), PlanKey(disturbance.cycle))
        self.replan = apply_requests(self.before, [request], self.now)
        self.order = self.replan.day.orders[request.order_id]
        self.unit = max(1, state.mission.scale.up(1))

    def attempt(self, window: Window, options: Options) -> Offer | None:
        if (
            not options.time_left
            or max(window.open, 0 if window.close == FOREVER else window.close) > LARGEST_TIME
        ):
            return None
        trial = replace(self.disturbance, changes=(self._asking(window),))
        decision = decide(self.state, trial, replace(options.time_share(1, _TRIAL_SECONDS), repeatable=True))
        if decision.verdict != Verdict.ACCEPTED or decision.state is None:
            return None
        after = decision.state.day(trial.cycle)
        return Offer(
            trial.cycle, window, cost_of(after).total - cost_of(self.before).total, after.crews[self.order.id]
        )

    def nearest(self, asked: Window, later: bool, options: Options) -> Offer | None:
        if (later and asked.close == FOREVER) or (not later and not asked.open):
            return None
        length = self.order.length
        width = FOREVER if asked.close == FOREVER else max(asked.close - asked.open, length)

        def window(start: int) -> Window:
            if later:
                return Window(max(0, start + length - width), start + length)
            return Window(start, min(FOREVER, start + width))

        bounds = Window(asked.open) if later else Window(0, asked.close)
        bound = self._extreme_start(bounds, not later, options.time_share(0.5))
        if bound is not None and (offer := self.attempt(window(bound), options.time_share(0.5))):
            return offer
        refused = max(asked.open, asked.close - length) if later else asked.open
        best = None
        for accepted in self._gap_starts(refused, later):
            if best := self.attempt(window(accepted), options.time_share(0.5)):
                break
        # A gap moves nobody. Between it and the refusal, a repair may make room.
        refused = refused if bound is None else bound
        for _ in range(_HALVINGS):
            if best is None or abs(accepted - refused) <= self.unit:
                break
            middle = (accepted + refused) // 2 // self.unit * self.unit
            if nearer := self.attempt(window(middle), options.time_share(0.3)):
                best, accepted = nearer, middle
            else:
                refused = middle
        return best

    def _gap_starts(self, refused: int, later: bool) -> Iterable[int]:
        """The starts nearest to a refused one at which the plan seems to have room as it stands."""
        gaps = self._gaps()
        if gaps is None:
            return ()
        if later:
            starts = {max(gap.earliest, refused + 1) for gap in gaps.all if gap.latest > refused}
        else:
            starts = {min(gap.latest, refused - 1) for gap in gaps.all if gap.earliest < refused}
        return islice(filter(gaps.staffed, sorted(starts, reverse=not later)), _TRIES)

    def slots(self, width: int, limit: int, options: Options) -> list[Offer]:
        offers: list[Offer] = []
        failures = 0
        for window in self._leads(width, limit, options):
            if len(offers) == limit or failures > _TRIES or not options.time_left:
                break
            if all(window.open >= o.window.close or window.close <= o.window.open for o in offers) and all(
                window != offer.window for offer in offers
            ):
                offer = self.attempt(window, options.time_share(0.5))
                offers += [offer] if offer else []
                failures += offer is None
        return offers

    def _leads(self, width: int, limit: int, options: Options) -> Iterator[Window]:
        """Slots in the plan's gaps, cheapest first, then the earliest that a rearranged plan has."""
        unit, length = self.unit, self.order.length
        allowed = [
            window for window in self.order.windows or (ALWAYS,) if window.close - window.open >= width
        ]

        def slot(start: int, bounds: Window) -> Window:
            opening = min(start, bounds.close - width)
            return Window(opening, opening + width)

        gaps = self._gaps()
        for gap in gaps.all if gaps else ():
            for bounds in allowed:
                first, last = max(gap.earliest, bounds.open), min(gap.latest, bounds.close - length)
                whole = -(-first // unit) * unit
                starts: Iterable[int] = range(whole if whole <= last else first, last + 1, max(width, unit))
                yield from (
                    slot(start, bounds) for start in islice(starts, limit) if gaps and gaps.staffed(start)
                )
        for bounds in allowed:
            if (start := self._extreme_start(bounds, False, options.time_share(0.5))) is not None:
                yield slot(start, bounds)

    def _asking(self, window: Window) -> Request:
        request = self.request
        if isinstance(request, AddOrder):
            return replace(request, order=replace(request.order, windows=(window,)), wait_until=None)
        assert isinstance(request, ChangeOrder)
        return replace(request, fields={**request.fields, "windows": (window,)}, keep_old_terms=True)

    def _gaps(self) -> Openings | None:
        replan = self.replan
        if self.order.id in replan.promises:
            others = replan.promises - {self.order.id}
            day, _ = replan.finish(replan.sequences(others), others)
            if day is None:
                return None
            replan = Replan.of(day, self.now)
        return Openings(replan, self.order.id)

    def _extreme_start(self, bounds: Window, latest: bool, options: Options) -> int | None:
        """By the model. On a large mission only the order's rivals count, so this is a bound."""
        wanted = {self.order.id}
        required: Set[str] = self.replan.promises | wanted
        if not options.time_left or (options.engine == Engine.SEARCH and not self.replan.has_rules):
            return None
        if len(required) > engines.SMALL and not self.replan.has_rules:
            parts = list(islice(relaxations(self.replan.ask(required), wanted), 2))
            if not parts:
                return None
            required = parts[-1].required
        subproblem = apply_requests(self.before, [self._asking(bounds)], self.now).ask(
            required, allow_no_return=True
        )
        (row,) = subproblem.rows(wanted)
        if quick_refusal(subproblem, row) or not engines.may_prove(subproblem, options):
            return None
        return model.extreme_start(
            subproblem.problem, row, engines.settings(subproblem, options), latest=latest
        )
