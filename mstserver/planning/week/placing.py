"""Finds a cycle and a place for new orders, or proves that none of their cycles has room."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mstserver.domain.cost import cost_of
from mstserver.domain.disturbance import Disturbance, Verdict
from mstserver.domain.plan import Day, Engine, Reason, ReasonCode, Unserved
from mstserver.domain.state import State
from mstserver.planning.disturbances.day import decide_day
from mstserver.planning.disturbances.requests import Refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import NOT_FOUND
from mstserver.planning.week import cycles as week
from mstserver.planning.week.members import Addition, partner_cycle
from mstserver.planning.week.opening import (
    LINKED_AWAY,
    MOST_BRANCHES,
    branch_count,
    branches,
    open_backlog,
    with_held_visits,
)
from mstserver.planning.week.span import Span

_OWN_FAULTS = ReasonCode.QUALIFICATION, ReasonCode.TEAMS, ReasonCode.CAPACITY, ReasonCode.DAY_OFF
"""Reasons that hold whatever else is planned."""

_TIMING = ReasonCode.WINDOW, ReasonCode.SHIFT, ReasonCode.UNREACHABLE
"""Reasons that hold however the other orders of the problem are planned."""

_SECONDS_TO_MERGE_AN_ORDER = 2e-4
"""Merging and splitting cannot be interrupted, so they are not begun without the time for them."""

_UNDECIDED = Refusal(Verdict.UNDECIDED, NOT_FOUND)


@dataclass(frozen=True)
class Placement:
    state: State | None  # None if nothing is accepted
    refusal: Refusal | None = None
    refused: Mapping[str, Unserved] = field(default_factory=dict)  # the requests left out, or at fault
    displaced: frozenset[str] = frozenset()
    warnings: tuple[str, ...] = ()
    moves: int = 0

    def then(self, step: Placement) -> Placement:
        """This and a further step that was accepted, or that `take_what_fits` goes on after."""
        return Placement(
            step.state or self.state,
            max(filter(None, (self.refusal, step.refusal)), key=lambda r: r.verdict, default=None),
            {**self.refused, **step.refused},
            self.displaced | step.displaced,
            self.warnings + step.warnings,
            self.moves + step.moves,
        )

    def settled(self, before: State) -> Placement:
        """Steps that were left out make a refusal only if no other step was accepted."""
        refused = self.refusal is not None and self.state is before
        return replace(self, state=None) if refused else replace(self, refusal=None)


@dataclass(frozen=True)
class Placer:
    """Of the disturbance, only `take_what_fits` and `max_moves` are read.

    Without `reaching`, no other cycle gives way, and a refusal says little.
    """

    disturbance: Disturbance
    explain: bool = False
    reaching: bool = True
    has_spent_moves: bool = False  # on earlier steps, which might have done with fewer

    def place(self, state: State, additions: Sequence[Addition], options: Options) -> Placement:
        done, batches = Placement(state), _independent(state, additions)
        for number, batch in enumerate(batches):
            assert done.state
            share = options.time_share(len(batch) / sum(map(len, batches[number:])))
            step = self.after(done)._place_batch(done.state, batch, share)
            if step.refusal and (len(additions) > 1 or self.disturbance.take_what_fits):
                at_fault = {addition.request.order_id: Unserved(step.refusal.reason) for addition in batch}
                step = replace(step, refused=step.refused or at_fault)
            if step.refusal and not self.disturbance.take_what_fits:
                return step
            done = done.then(step)
        return done.settled(state)

    def after(self, done: Placement) -> Placer:
        """With the moves that are left."""
        limit = self.disturbance.max_moves
        if limit is None and done.state:
            limit = done.state.mission.max_moves
        if limit is None or not done.moves:
            return self
        disturbance = replace(self.disturbance, max_moves=max(0, limit - done.moves))
        return replace(self, disturbance=disturbance, has_spent_moves=True)

    def _place_batch(self, state: State, batch: list[Addition], options: Options) -> Placement:
        if len(batch) == 1:
            return self._place_one(state, batch[0], options)
        step = self._in_spans(state, batch, options.time_share(0.8), joined=True)
        if step.refusal and step.refusal.verdict == Verdict.UNDECIDED:
            return self._one_by_one(state, batch, options)
        return step

    def _place_one(self, state: State, addition: Addition, options: Options) -> Placement:
        order = addition.request.order
        working = tuple(c for c in addition.cycles if not week.is_day_off(state.day(c), order))
        if not working:
            return _refused(week.day_off_reason(state, order, addition.cycles))
        addition = addition._replace(cycles=working)
        lone = week.is_lone(order, state.day(working[0]).teams.values())
        if lone and options.engine != Engine.EXACT:
            step = self._in_a_gap(state, addition, options)
            if step.state:
                return step
        if options.gaps_only:
            return Placement(None, _UNDECIDED)
        if len(working) == 1 and self.reaching and len(week.clusters(state, working)[0]) > 1:
            # No promise changes its day unless that is needed.
            nearby = replace(self, explain=False, reaching=False)
            calm = addition._replace(request=replace(addition.request, displace=False))
            step = nearby._in_spans(state, [calm], options.time_share(0.3), joined=False)
            if step.state:
                return step
        # A lone order has had its cheapest gap, so what is left is a proof, and those are easier apart.
        together = not lone or addition.request.displace or options.engine == Engine.EXACT
        return self._in_spans(state, [addition], options, joined=together)

    def _in_a_gap(self, state: State, addition: Addition, options: Options) -> Placement:
        """The cheapest gap in any of the first cycles. Nobody moves."""
        found: list[tuple[float, int, Placement]] = []
        quick = replace(self, explain=False)
        for cycle in addition.cycles[: len(state.horizon)]:
            if found and (week.in_backlog(state.day(cycle)) or not options.time_left):
                break
            opened = open_backlog(state, [cycle], options.time_share(0.4))
            step = quick._attempt(Span(opened, [cycle], [addition]), False, replace(options, gaps_only=True))
            if step.state and len(addition.cycles) == 1:
                return step
            if step.state:
                found.append(
                    (cost_of(step.state.day(cycle)).total - cost_of(opened.day(cycle)).total, cycle, step)
                )
        return min(found)[2] if found else Placement(None, _UNDECIDED)

    def _one_by_one(self, state: State, batch: list[Addition], options: Options) -> Placement:
        """For a batch that no one problem can state. Each order is refused without the help of later ones."""
        links = [link for addition in batch for link in addition.request.links]
        waiting = {addition.request.order_id for addition in batch}
        done, partial = Placement(state), self.disturbance.take_what_fits
        for number, addition in enumerate(sorted(batch, key=lambda a: -a.request.order.priority)):
            assert done.state
            key = addition.request.order_id
            own = [link for link in links if key in link[:2]]
            ready = tuple(link for link in own if (waiting - {key}).isdisjoint(link[:2]))
            share = options.time_share(min(1, 2 / (len(batch) - number)))
            # Half of a tie could not be taken back if the other half were left out.
            if not options.time_left or (partial and any(map(week.is_tie, own))):
                step = Placement(None, _UNDECIDED)
            else:
                alone = addition._replace(request=replace(addition.request, links=ready))
                step = self.after(done)._place_one(done.state, alone, share)
            if step.refusal:
                refusal = step.refusal
                if refusal.reason.code not in _OWN_FAULTS:
                    refusal = Refusal(Verdict.UNDECIDED, refusal.reason._replace(proven=False, minimal=False))
                step = Placement(None, refusal, {key: Unserved(refusal.reason)})
                if not partial:
                    return step
            else:
                waiting.remove(key)
            done = done.then(step)
        return done.settled(state)

    def _in_spans(self, state: State, batch: list[Addition], options: Options, joined: bool) -> Placement:
        """Tries each group of cycles that the orders reach. A refusal is a proof if each of them gave one."""
        seeds = {cycle for addition in batch for cycle in addition.cycles}
        if self.reaching:
            ties = [seeds] if joined else []
            reached = week.clusters(state, seeds, [*ties, *_link_ties(state, batch)])
        else:
            reached = [sorted(seeds)]
        reached = [[c for c in cluster if c in seeds or week.is_used(state.day(c))] for cluster in reached]
        parts = [
            (part, part == cluster) for cluster in reached for part in week.mergeable(state, cluster, seeds)
        ]
        if len(batch) > 1 and len(parts) > 1:
            return Placement(None, _UNDECIDED)
        if joined and len(batch) == 1 and len(parts) > 1 and not batch[0].request.displace:
            return self._in_spans(state, batch, options, joined=False)
        displacing = any(addition.request.displace for addition in batch)
        rounds = (False, True) if displacing and len(parts) > 1 else (displacing,)
        for displace in rounds:
            steps: list[Placement] = []
            turn = options.time_share(1 if displace == rounds[-1] else 0.5)
            for number, (part, whole) in enumerate(parts):
                share = turn.time_share(1 / min(len(parts) - number, 8))
                size = sum(len(state.day(cycle).orders) for cycle in part)
                if (number or len(part) > 1) and turn.time_left <= size * _SECONDS_TO_MERGE_AN_ORDER:
                    steps.append(Placement(None, _UNDECIDED))
                    continue
                for step in self._in_part(state, batch, part, whole and self.reaching, displace, share):
                    if step.state:
                        return step
                    steps.append(step)
        return _all_refused(steps)

    def _in_part(
        self,
        state: State,
        batch: list[Addition],
        part: list[int],
        whole: bool,
        displace: bool,
        options: Options,
    ) -> Iterator[Placement]:
        """`whole` says that nothing outside the part could give way."""
        state = open_backlog(state, part, options.time_share(0.4))
        span = Span(state, part, batch)
        links = [link for addition in batch for link in addition.request.links]
        concerned = {addition.request.order_id for addition in batch}.union(*(link[:2] for link in links))
        choices = [choice for choice in span.members.open_choices.values() if choice.order in concerned]
        count = branch_count(choices)
        if len(batch) > 1 and choices and (count > MOST_BRANCHES or self.disturbance.take_what_fits):
            yield Placement(None, _UNDECIDED)
            return
        for number, branch in enumerate(branches(choices)):
            if number and not options.time_left:
                yield Placement(None, _UNDECIDED)
                return
            span = Span(state, part, batch, branch) if number else span
            step = self._attempt(span, displace, options.time_share(1 / min(count - number, 8)))
            if step.refusal and step.refusal.verdict == Verdict.INFEASIBLE:
                code = step.refusal.reason.code
                own = not links and not any(a.teams for a in batch)
                regardless = own and (code in _OWN_FAULTS or (whole and code in _TIMING))
                if not (regardless or (whole and span.members.exact and not self.has_spent_moves)):
                    step = Placement(None, _UNDECIDED)
            yield step

    def _attempt(self, span: Span, displace: bool, options: Options) -> Placement:
        if any(week.in_backlog(span.state.day(cycle)) for cycle in span.cycles):
            return Placement(None, _UNDECIDED)  # there was no time to plan the backlog, which goes first
        requests = span.requests(displace)
        blocked = [key for key, member in span.members.new.items() if not member.cycles]
        if blocked and (len(blocked) == len(requests) or not self.disturbance.take_what_fits):
            return _refused(LINKED_AWAY._replace(orders=tuple(blocked)))
        own = replace(self.disturbance, changes=requests, at=span.now)
        outcome = decide_day(span.day, own, span.now, options, explain=self.explain, alone=False)
        refused = {span.key(name): span.entry(entry) for name, entry in outcome.refused.items()}
        refused.update(dict.fromkeys(blocked, Unserved(LINKED_AWAY)))
        if outcome.day is None or len(refused) == len(requests):
            refusal = outcome.refusal or _UNDECIDED
            return Placement(None, Refusal(refusal.verdict, span.reason(refusal.reason)), refused)
        state = with_held_visits(span.split(outcome.day), span.cycles)
        if state is None:
            return Placement(None, _UNDECIDED)
        moves = moves_between(span.day, outcome.day)
        displaced = frozenset(map(span.key, outcome.displaced))
        return Placement(state, None, refused, displaced, outcome.warnings, moves)


def _refused(reason: Reason) -> Placement:
    return Placement(None, Refusal(Verdict.INFEASIBLE, reason))


def moves_between(before: Day, after: Day) -> int:
    """How many promised visits have gone to another vehicle."""
    new = after.crews
    return sum(len({*new[key]} - {*crew}) for key, crew in before.crews.items() if new.get(key, crew) != crew)


def _link_ties(state: State, batch: Sequence[Addition]) -> Iterator[tuple[int, ...]]:
    """The cycles that new links tie together, because neither end has begun."""
    own = {addition.request.order_id: addition.cycles for addition in batch}
    for addition in batch:
        for key in {key for link in addition.request.links for key in link[:2]}:
            if key in own:
                yield *addition.cycles, *own[key]
            elif (home := partner_cycle(state, key, addition.cycles)) and not week.has_begun(
                state, key, home
            ):
                yield *addition.cycles, home


def _independent(state: State, additions: Sequence[Addition]) -> list[list[Addition]]:
    """The additions in batches that do not reach each other's cycles."""
    if len(additions) < 2:
        return [list(additions)] if additions else []
    ties = [*{addition.cycles for addition in additions}, *_link_ties(state, additions)]
    reached = week.clusters(state, {addition.cycles[0] for addition in additions}, ties)
    return [[addition for addition in additions if addition.cycles[0] in cluster] for cluster in reached]


def _all_refused(steps: Sequence[Placement]) -> Placement:
    """One refusal for several groups of cycles. It names the promises in the way, where there are any."""
    if len(steps) == 1:
        return steps[0]
    refusals = [step.refusal for step in steps if step.refusal]
    if undecided := [refusal for refusal in refusals if refusal.verdict != Verdict.INFEASIBLE]:
        return Placement(None, undecided[0])
    reasons = [refusal.reason for refusal in refusals]
    conflicts = [reason for reason in reasons if reason.code == ReasonCode.CONFLICT]
    limited = [reason for reason in reasons if reason.code == ReasonCode.MOVES]
    if len(conflicts) < 2 or limited:
        telling = sorted(reasons, key=lambda reason: reason.message == LINKED_AWAY.message)
        return _refused([*limited, *conflicts, *telling][0])
    orders = tuple(sorted({order for reason in conflicts for order in reason.orders}))
    message = "in none of its cycles can it be served together with the promises named"
    return _refused(Reason(ReasonCode.CONFLICT, message, orders=orders))
