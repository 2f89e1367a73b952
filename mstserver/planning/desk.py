"""Tries one request with other windows, in one cycle. Each offer comes from a checked plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from mstserver import model
from mstserver.domain import roster
from mstserver.domain.cost import cost_of
from mstserver.domain.disturbance import AddOrder, ChangeOrder, Disturbance, Request, Verdict
from mstserver.domain.mission import ALWAYS, Team, Window
from mstserver.domain.plan import Day, Engine, Reason
from mstserver.domain.state import State
from mstserver.domain.ticks import FOREVER, LARGEST_TIME
from mstserver.planning.decide import decide
from mstserver.planning.disturbances.apply import apply_requests
from mstserver.planning.disturbances.day import caught_up
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND, Replan
from mstserver.planning.solving import engines
from mstserver.planning.solving.engines import SMALL
from mstserver.planning.solving.openings import Opening, Openings
from mstserver.planning.solving.quick_insert import quick_insert
from mstserver.planning.solving.relaxations import relaxations
from mstserver.planning.week import cycles as week
from mstserver.planning.week import places
from mstserver.planning.week.editing import detach
from mstserver.planning.week.opening import LINKED_AWAY, open_backlog
from mstserver.planning.week.promises import changed_cycles
from mstserver.planning.week.requests import DAY_FIELDS, Aimed, additions_for, as_new, changed_terms
from mstserver.planning.week.span import Span

# An offer must be found again within a request's time limit, so it is tried with far less.
_TRIAL_SECONDS = 0.4
_TRIES = 6
_HALVINGS = 4

_LARGE = 200
"""From this many promises on, offers in a week, or where moves are limited, come from gaps alone."""

_FEW_TEAMS = 10
"""But if this few could serve an order in a week, the model can still rearrange their routes."""


class Offer(NamedTuple):
    cycle: int
    window: Window
    added_cost: float
    teams: tuple[str, ...]


class Desk:
    """`state` is at the disturbance's moment. Raises InvalidInput if the request is faulty in this cycle."""

    def __init__(
        self, state: State, disturbance: Disturbance, request: Request, cycle: int, options: Options
    ) -> None:
        mission, key = state.mission, request.order_id
        self.cycle, self.unit, self.delay = cycle, max(1, mission.scale.up(1)), 0
        self.state = state = open_backlog(state, [cycle], options)
        self.disturbance = replace(disturbance, cycle=cycle, cycle_given=True, take_what_fits=False)
        if isinstance(request, AddOrder):
            self.request: Request = self._for_this_cycle(request)
            self._open(state, self.request, options)
        else:
            assert isinstance(request, ChangeOrder)
            home = None if week.holds(state.day(cycle), key) else week.locate(state, key, state.cycle)
            self.disturbance = replace(self.disturbance, cycle=home or cycle)
            self._open_for_change(request, home or cycle, options)
        self.order = self.replan.day.orders[key]
        self.is_planned = not week.in_backlog(state.day(cycle))
        self.is_lone = week.is_lone(self.order, self.replan.day.teams.values())
        self.max_moves = mission.max_moves if disturbance.max_moves is None else disturbance.max_moves
        many = len(self.replan.promises) >= _LARGE
        weekly = mission.period > 0 and week.is_in_use(state)
        calm = self.max_moves is not None or mission.keep_teams
        self.is_large = many and (calm or (weekly and len(self._helpers) > _FEW_TEAMS))
        # Where a request would try the gaps first, finding one is all that a trial has to do.
        simple = isinstance(request, AddOrder) and not (
            request.links or request.order.recurrence or disturbance.from_now_on
        )
        self.is_quick = simple and self.is_lone and (many or weekly) and options.engine != Engine.EXACT

    def _for_this_cycle(self, request: AddOrder) -> AddOrder:
        order = request.order
        if order.recurrence:
            order = replace(order, cycle=self.cycle)
        else:
            order = roster.order_on(order, self.cycle, self.state.mission.period)
            self.delay, order = order.delay, replace(order, cycle=0, last_cycle=0, dated=(), delay=0)
        return replace(request, order=order, wait_until=None, displace=False)

    def _open(self, state: State, request: Request, options: Options) -> None:
        aimed = Aimed(request, self.cycle, occurrence=self.disturbance.from_now_on)
        span = Span(state, [self.cycle], list(additions_for(state, [aimed]).values()))
        self.blocked = not span.members.new[request.order_id].cycles
        self.before: Day = caught_up(span.day, span.now, options)
        self.replan = apply_requests(self.before, span.requests(), span.now)
        assert isinstance(request, AddOrder)
        self.windows = request.order.windows or (ALWAYS,)

    def _open_for_change(self, change: ChangeOrder, home: int, options: Options) -> None:
        state, cycle = self.state, self.cycle
        order, _ = changed_terms(state, change, home)
        moves = home != cycle or roster.is_flexible(order) or not DAY_FIELDS.isdisjoint(change.fields)
        self.request = (
            replace(change, fields={**change.fields, "cycle": cycle, "last_cycle": 0}) if moves else change
        )
        if moves:
            lifted, loose = detach(state, change.order_id, home, options)
            order = replace(
                roster.order_on(order, cycle, state.mission.period), cycle=0, last_cycle=0, dated=()
            )
            self._open(lifted, as_new(change, order, loose.links), options)
            return
        span = Span(state, [cycle])
        day = places.knowing(span.day, places.named_by([change]), places.networks(state))
        self.blocked, self.before = False, caught_up(day, span.now, options)
        self.replan = apply_requests(self.before, [change], span.now)
        self.windows = order.windows or (ALWAYS,)

    def reason(self) -> Reason:
        """Why there is no offer."""
        if self.blocked:
            return LINKED_AWAY
        subproblem = self.replan.ask({self.order.id})
        return quick_refusal(subproblem, subproblem.rows([self.order.id])[0]) or NOT_FOUND

    def clipped(self, window: Window) -> Window:
        """The part of a window that is still to come, and in which somebody works."""
        hours = self._hours
        close = (
            window.close
            if hours.close >= (self.state.mission.period or FOREVER)
            else min(window.close, hours.close)
        )
        return Window(max(window.open, hours.open), close)

    def may_offer(self, slot: Window) -> bool:
        inside = any(window.open <= slot.open and slot.close <= window.close for window in self.windows)
        opening, close = self.clipped(slot)
        return inside and opening + self.order.length <= close and not self.blocked

    def has_gap(self, slot: Window) -> bool:
        last = slot.close - self.order.length
        return any(max(gap.earliest, slot.open) <= min(gap.latest, last) for gap in self._all_gaps)

    def attempt(self, window: Window, options: Options) -> Offer | None:
        offer = self.in_a_gap(window) if self.is_quick and options.time_left else None
        return offer if offer or (self.is_quick and self.is_large) else self.as_a_request(window, options)

    def in_a_gap(self, window: Window) -> Offer | None:
        if not (self.is_planned and _can_be_stated(window) and self.has_gap(window)):
            return None
        day, key = self.replan.day, self.order.id
        day = replace(day, orders={**day.orders, key: replace(self.order, windows=(window,))})
        after = quick_insert(replace(self.replan, day=day), key, self._all_gaps)
        return self._offer(window, cost_of(after).total - self._cost, after) if after else None

    def as_a_request(self, window: Window, options: Options) -> Offer | None:
        if not options.time_left or not _can_be_stated(window):
            return None
        trial = replace(self.disturbance, changes=(self._asking(window),))
        decision = decide(self.state, trial, replace(options.time_share(1, _TRIAL_SECONDS), repeatable=True))
        following = decision.state
        if decision.verdict not in (Verdict.ACCEPTED, Verdict.REDUCED) or following is None:
            return None
        after = following.day(self.cycle)
        if self.order.id not in after.crews:
            return None
        cycles = [self.cycle] if self.disturbance.from_now_on else changed_cycles(self.state, following)
        added = sum(cost_of(following.day(c)).total - cost_of(self.state.day(c)).total for c in cycles)
        if added < 0 and isinstance(self.request, AddOrder):
            added = max(added, self._own_cost(following))
        return self._offer(window, added, after)

    def nearest(self, asked: Window, later: bool, options: Options) -> Offer | None:
        """The window of the same width that is nearest to the one asked for, on one side of it."""
        if (later and asked.close == FOREVER) or (not later and not asked.open) or self.blocked:
            return None
        length = self.order.length
        width = FOREVER if asked.close == FOREVER else max(asked.close - asked.open, length)

        def window(start: int) -> Window:
            if later:
                return self.clipped(Window(max(0, start + length - width), start + length))
            return self.clipped(Window(start, min(FOREVER, start + width)))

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
        for _ in range(0 if self.is_large else _HALVINGS):
            if best is None or abs(accepted - refused) <= self.unit:
                break
            middle = (accepted + refused) // 2 // self.unit * self.unit
            if nearer := self.attempt(window(middle), options.time_share(0.3)):
                best, accepted = nearer, middle
            else:
                refused = middle
        return best

    def slots(self, width: int, limit: int, ceiling: float, options: Options) -> list[Offer]:
        """Up to `limit` that do not overlap. Gaps that cost more than `ceiling` may be passed over."""
        offers: list[Offer] = []
        failures = 0
        for window in self._candidates(max(width, self.order.length), limit, ceiling, options):
            if len(offers) == limit or failures > _TRIES or not options.time_left:
                break
            if all(window.open >= o.window.close or window.close <= o.window.open for o in offers) and all(
                window != offer.window for offer in offers
            ):
                offer = self.attempt(window, options.time_share(0.5))
                offers += [offer] if offer else []
                failures += offer is None
        return offers

    @cached_property
    def _cost(self) -> float:
        return cost_of(self.before).total

    @cached_property
    def _helpers(self) -> list[Team]:
        day = self.replan.day
        return [t for t in day.teams.values() if t.id not in day.out and week.could_help(t, self.order)]

    @cached_property
    def _hours(self) -> Window:
        day, teams = self.replan.day, self._helpers
        opening = min((team.shift.open for team in teams), default=0)
        # Overtime that facts have forced on a team is not time to sell.
        close = max((day.mission.latest_return(team) - team.allowance for team in teams), default=0)
        return Window(max(opening, self.replan.past.now), close)

    @cached_property
    def _gaps(self) -> Openings | None:
        replan = self.replan
        if self.order.id in replan.promises:
            others = replan.promises - {self.order.id}
            day, _ = replan.finish(replan.sequences(others), others)
            if day is None:
                return None
            replan = Replan.of(day, replan.past.now)
        return Openings(replan, self.order.id)

    @cached_property
    def _all_gaps(self) -> list[Opening]:
        pins = self.order.pinned_teams if self.is_lone else ()
        return [gap for gap in self._gaps.all if not pins or gap.team in pins] if self._gaps else []

    def _is_staffed(self, start: int) -> bool:
        """Of a start that lies in some gap: whether a whole crew has one then."""
        return self.is_lone or (self._gaps is not None and self._gaps.staffed(start))

    def _offer(self, window: Window, added: float, after: Day) -> Offer:
        crew = after.crews[self.order.id]
        return Offer(self.cycle, window, added + self.delay * len(crew), crew)

    def _own_cost(self, following: State) -> float:
        """What the order's visits cost in a plan. The rest of a saving is not the offer's doing."""
        without, _ = detach(following, self.order.id, self.cycle, Options.lasting(0))
        return cost_of(following.day(self.cycle)).total - cost_of(without.day(self.cycle)).total

    def _gap_starts(self, refused: int, later: bool) -> Iterable[int]:
        """The starts nearest to a refused one at which the plan seems to have room as it stands."""
        if later:
            starts = {max(gap.earliest, refused + 1) for gap in self._all_gaps if gap.latest > refused}
        else:
            starts = {min(gap.latest, refused - 1) for gap in self._all_gaps if gap.earliest < refused}
        return islice(filter(self._is_staffed, sorted(starts, reverse=not later)), _TRIES)

    def _candidates(self, width: int, limit: int, ceiling: float, options: Options) -> Iterator[Window]:
        """Slots in the plan's gaps, cheapest first, then the earliest that a rearranged plan has."""
        unit, length = self.unit, self.order.length
        allowed = [window for window in self.windows if window.close - window.open >= width]

        def slot(start: int, bounds: Window) -> Window:
            opening = min(start, bounds.close - width)
            return self.clipped(Window(opening, opening + width))

        for gap in () if self.blocked else self._all_gaps:
            if self.is_quick and gap.cost + self.delay > ceiling:
                return
            for bounds in allowed:
                first, last = max(gap.earliest, bounds.open), min(gap.latest, bounds.close - length)
                whole = -(-first // unit) * unit
                starts: Iterable[int] = range(whole if whole <= last else first, last + 1, max(width, unit))
                yield from (slot(start, bounds) for start in islice(starts, limit) if self._is_staffed(start))
        for bounds in allowed:
            if (start := self._extreme_start(bounds, False, options.time_share(0.5))) is not None:
                yield slot(start, bounds)

    def _asking(self, window: Window) -> Request:
        request = self.request
        if isinstance(request, AddOrder):
            return replace(request, order=replace(request.order, windows=(window,)))
        assert isinstance(request, ChangeOrder)
        return replace(
            request, fields={**request.fields, "windows": (window,), "dated": ()}, keep_old_terms=True
        )

    def _extreme_start(self, bounds: Window, latest: bool, options: Options) -> int | None:
        """By the model. Beyond a small mission only competing orders count, so this is a bound."""
        replan, wanted = self.replan, {self.order.id}
        required: Set[str] = replan.promises | wanted
        searching = options.engine == Engine.SEARCH or self.is_large
        if not options.time_left or self.blocked or (searching and not replan.needs_model):
            return None
        if len(required) > SMALL and not replan.has_rules:
            parts = list(islice(relaxations(replan.ask(required), wanted), 2))
            if not parts:
                return None
            required = parts[-1].required
        day = replace(
            replan.day, orders={**replan.day.orders, self.order.id: replace(self.order, windows=(bounds,))}
        )
        subproblem = replace(replan, day=day, max_moves=self.max_moves).ask(required, allow_no_return=True)
        (row,) = subproblem.rows(wanted)
        if quick_refusal(subproblem, row) or not engines.may_prove(subproblem, options):
            return None
        return model.extreme_start(
            subproblem.problem, row, engines.settings(subproblem, options), latest=latest
        )


def _can_be_stated(window: Window) -> bool:
    return window.open <= window.close and max(window.open, window.close % FOREVER) <= LARGEST_TIME
