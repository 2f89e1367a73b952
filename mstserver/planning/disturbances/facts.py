"""Repairs a plan after facts, which cannot be refused.

In order: everyone is on time if a replan can do that; else visits run late and teams work over by as little
as possible, within the grace; only then are promises released. Nobody is moved unless that helps with one of
these.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from operator import gt

from mstserver.domain.cost import overtime
from mstserver.domain.plan import Day, Engine, ReasonCode, Unserved, Violation
from mstserver.domain.route import Route, lateness
from mstserver.domain.sampling import GOVERNING
from mstserver.planning.disturbances.grace import settled, stretched
from mstserver.planning.explain.conflicts import with_reasons
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving.any_plan import any_plan
from mstserver.planning.solving.best_plan import best_plan
from mstserver.planning.solving.nearby import around, brief_engine, is_large, is_tiny
from mstserver.planning.steering import with_dear_moves

_BRIEF_SECONDS = 0.5
_BRIEF_ITERATIONS = 2000
_SECOND_LOOK_ITERATIONS = 500
_MOVES_AGAINST_LATENESS = 3
_NEIGHBOURS = 8
_WIDER_NEIGHBOURS = 20
_MOST_LATE_TEAMS = 6


def repair_after_facts(replan: Replan, options: Options) -> Day:
    """A checked plan that releases the fewest, lowest-priority promises that the time allows it to find."""
    promises, exact = replan.promises, options.engine == Engine.EXACT
    kept, violations = replan.finish(replan.sequences(promises), promises)
    holding = kept if not violations else None
    troubled = (
        _named_teams(replan, violations) | replan.reordered | (_late_teams(replan, kept) if kept else set())
    )
    if holding and not troubled and not exact:
        return settled(replan, holding)
    iterations = None if exact else _BRIEF_ITERATIONS
    before = replan.checked if replan.routine and not replan.reordered and not is_tiny(replan) else None
    if holding and before and not exact and not _later(replan, before, holding, troubled):
        # This lateness has been through a repair already. Only time that a team has gained can lessen it.
        if not teams_that_gained(before, holding):
            return settled(replan, holding)
        iterations = _SECOND_LOOK_ITERATIONS
    near = around(replan, troubled, _NEIGHBOURS) if is_large(replan) and not exact else replan
    day = _keeping_all(near, options, iterations)
    if (
        holding
        and not exact
        and (day is None or not (replan.reordered or _delay(replan, day) < _delay(replan, holding)))
    ):
        day = holding
    if day:
        return settled(replan, day)
    replan = replace(replan, hands_back=True)  # to save a promise, a visit may go back to a former team
    if near.scope is not None and replan.routine:
        # Progress reports come all day, so each gets a bounded repair among the teams nearby.
        near, options = (
            around(replan, troubled, _WIDER_NEIGHBOURS),
            replace(options, iterations=_BRIEF_ITERATIONS),
        )
        day = _releasing(stretched(near, near.movable), near.movable, options)
        options = options.time_share(0)
    else:
        day = _at_any_price(stretched(replan, promises), troubled, options)
    day = settled(replan, day or _trimmed(replace(stretched(replan, promises), house_rules=False)))
    released = promises & day.unserved.keys()
    day = with_reasons(day, replan.past.now, released, day.optimal, options.time_share(0.5))
    if day.mission.keep_teams:
        day = replace(
            day,
            unserved={
                **day.unserved,
                **{
                    o: _kept_out(day.unserved[o])
                    for o in released
                    if day.unserved[o].reason.code != ReasonCode.CARGO
                },
            },
        )
    return day


def teams_that_gained(before: Day, after: Day) -> set[str]:
    """The teams that have fewer visits than before, or are done sooner with one of them or with their day."""

    def gained(old: Route, new: Route) -> bool:
        pairs = chain(
            zip(old.visits, new.visits, strict=False), zip(old.stops[-1:], new.stops[-1:], strict=False)
        )
        return len(new.visits) < len(old.visits) or any(
            now.finish[GOVERNING] < was.finish[GOVERNING] for was, now in pairs
        )

    routes = ((team, before.route(team), after.route(team)) for team in after.teams)
    return {team for team, old, new in routes if new is not old and gained(old, new)}


def _later(replan: Replan, before: Day, after: Day, teams: set[str]) -> bool:
    """Whether any of these teams uses more grace than before, or pays more for lateness."""
    old = _delays(replan, before, teams)
    new = _delays(replan, after, teams)
    return any(any(map(gt, delay, old.get(team, (0, 0.0)))) for team, delay in new.items())


def _named_teams(replan: Replan, violations: Iterable[Violation]) -> set[str]:
    crews = replan.day.crews
    return {team for v in violations for team in (*v.teams, *(t for o in v.orders for t in crews.get(o, ())))}


def _delays(replan: Replan, plan: Day, teams: Iterable[str]) -> dict[str, tuple[int, float]]:
    """For each team with any: the grace that its open visits use, and the price of their other lateness."""
    delays = {}
    for team in teams:
        ahead = [
            (plan.orders[stop.order], stop) for stop in plan.route(team).visits if stop.order in replan.open
        ]
        late = [(order, lateness(order, stop)) for order, stop in ahead if stop.finish[GOVERNING] > order.due]
        graced = sum(ticks for order, ticks in late if not order.lateness_cost)
        if ahead and plan.teams[team].allowance:
            graced += overtime(plan, team)
        if (priced := sum(order.lateness_cost * ticks for order, ticks in late)) or graced:
            delays[team] = graced, priced
    return delays


def _delay(replan: Replan, plan: Day) -> tuple[float, ...]:
    return tuple(map(sum, zip((0, 0.0), *_delays(replan, plan, plan.teams).values(), strict=True)))


def _late_teams(replan: Replan, kept: Day) -> set[str]:
    """The teams whose lateness a repair may lessen. After a report, priced lateness counts if it grew."""
    large = is_large(replan)
    delays = _delays(replan, kept, replan.stale if large and replan.routine else kept.teams)
    if replan.routine and replan.checked:
        before = _delays(replan, replan.checked, delays)
        delays = {t: d for t, d in delays.items() if d[0] or d[1] > before.get(t, (0, 0.0))[1]}
    return set(sorted(delays, key=delays.__getitem__, reverse=True)[: _MOST_LATE_TEAMS if large else None])


def _brief(replan: Replan, options: Options, iterations: int = _BRIEF_ITERATIONS) -> Options:
    engine = brief_engine(replan, options)
    return replace(options.time_share(0.3, _BRIEF_SECONDS), iterations=iterations, engine=engine)


def _keeping_all(replan: Replan, options: Options, iterations: int | None) -> Day | None:
    """The least late plan that keeps every promise, and turns no team round.

    A move must either bring everyone back on time, or save lateness that is worth the trouble.
    With `iterations` each attempt is brief.
    """

    def limited(otherwise: Options) -> Options:
        return _brief(replan, options, iterations) if iterations else otherwise

    movable, limit = replan.movable, replan.day.mission.max_moves
    lenient = replace(stretched(replan, movable), commits=True)
    bounded = replace(lenient, max_moves=None if limit is None else max(limit, _MOVES_AGAINST_LATENESS))
    subproblem = bounded.ask(movable)
    if lenient.day is replan.day and not any(replan.open[key].allowance for key in movable):
        return best_plan(subproblem, limited(options)).day
    priced = replace(subproblem, problem=with_dear_moves(subproblem.problem))
    day = best_plan(priced, limited(options.time_share(0.5))).day
    if day is None or not _likely_late(replan, day):
        return day
    with_cheap_moves = best_plan(bounded.ask(movable, start=day), limited(options)).day
    return with_cheap_moves if with_cheap_moves and not _delay(replan, with_cheap_moves)[0] else day


def _likely_late(replan: Replan, plan: Day) -> bool:
    """Whether some open visit is late, or some team over, at the most plausible durations."""
    core = plan.mission.sampling.core[1]
    for team, (graced, _) in _delays(replan, plan, plan.teams).items():
        stops = plan.route(team).stops
        if graced and overtime(plan, team) > stops[-1].finish[GOVERNING] - stops[-1].finish[core]:
            return True
        for stop in plan.route(team).visits:
            order = plan.orders[stop.order]
            end = stop.start if order.start_only else stop.finish
            if stop.order in replan.open and lateness(order, stop) > end[GOVERNING] - end[core]:
                return True
    return False


def _at_any_price(replan: Replan, troubled: set[str], options: Options) -> Day | None:
    subproblem = replan.ask(replan.promises)
    suspects = {order for team in troubled for order in replan.day.route(team).orders}
    promises = replan.promises - {
        order
        for row, order in enumerate(subproblem.problem.order_ids)
        if order in suspects and options.time_left and quick_refusal(subproblem, row)
    }
    for attempt in (replan, replace(replan, house_rules=False))[: 1 + replan.has_rules]:
        day = any_plan(attempt.ask(promises), options.time_share(0.4)).day
        if day and options.engine != Engine.EXACT and attempt.day.mission.grace != (0, 0):
            day = best_plan(attempt.ask(promises, start=day), _brief(attempt, options)).day or day
        if day := day or _releasing(attempt, promises, options.time_share(0.5 if attempt.has_rules else 0.8)):
            return day
    return None


def _releasing(replan: Replan, promises: frozenset[str], options: Options) -> Day | None:
    """The best plan that keeps what it can. Cargo, and an order whose team is at the door, go last of all."""
    detours, branches = replan.detours if replan.scope is None else frozenset(), list(replan.branches())

    def loss(day: Day) -> tuple[int, int, int]:
        lost = [day.orders[key] for key in promises & day.unserved.keys()]
        return sum(order.mandatory for order in lost), len(lost), sum(order.priority for order in lost)

    for required in dict.fromkeys((promises & replan.unreleasable, frozenset[str]())):
        days = [
            best_plan(
                branch.ask(required, detours, promised=promises, allow_no_return=True),
                options.time_share((0.6 if required else 1) / (len(branches) - done)),
            ).day
            for done, branch in enumerate(branches)
        ]
        if any(days):
            return min(filter(None, days), key=loss)
    return None


def _kept_out(entry: Unserved) -> Unserved:
    """Under `keep_teams`, other teams may well have room for a released order, but they do not get it."""
    reason = entry.reason
    if reason.code == ReasonCode.CONFLICT and not reason.minimal:
        reason = reason._replace(
            message="the teams that it must keep cannot serve it beside the promises named"
        )
    return entry._replace(reason=reason, dropped=True)


def _trimmed(replan: Replan) -> Day:
    """The last resort when the engines had no time: drops visits until the checker passes the rest.

    Of the visits on a route up to the one that it objects to, the least important goes first.
    """

    def worth(key: str) -> tuple[bool, bool, int]:
        return key in replan.unreleasable, replan.open[key].mandatory, replan.open[key].priority

    def attempt(orders: set[str]) -> tuple[Day | None, list[Violation]]:
        return replan.finish(replan.sequences(orders), frozenset(), allow_no_return=True)

    keep, dropped = set(replan.promises), list[str]()
    day, violations = attempt(keep)
    while day is None or violations:
        if not keep:
            raise AssertionError(f"a plan with no future breaks a rule: {violations}")
        blamed: dict[tuple[str, ...], str] = {}
        for violation in violations:
            if named := [order for order in violation.orders if order in keep]:
                route = replan.day.route(violation.teams[0]).orders if violation.teams else ()
                earlier = route[: route.index(named[0])] if named[0] in route else ()
                blamed.setdefault(
                    violation.teams, min([*named, *(o for o in earlier[::-1] if o in keep)], key=worth)
                )
        dropped += blamed.values() or keep
        keep.difference_update(dropped)
        day, violations = attempt(keep)
    # A visit that went for the sake of a later one may have gone in vain.
    for order in sorted(set(dropped), key=worth, reverse=True)[: _MOST_LATE_TEAMS * 3]:
        fuller, violations = attempt(keep | {order})
        if fuller and not violations:
            day, keep = fuller, keep | {order}
    return day
