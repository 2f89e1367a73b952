"""Mends a plan after facts. They cannot be refused, so promises give way if they must."""

from __future__ import annotations

from dataclasses import replace

from mstserver.domain.plan import Day, Engine, ReasonCode, Unserved
from mstserver.planning.explain.conflicts import with_reasons
from mstserver.planning.explain.quick_refusals import quick_refusal
from mstserver.planning.options import Options
from mstserver.planning.replan import Replan
from mstserver.planning.solving.any_plan import any_plan
from mstserver.planning.solving.best_plan import best_plan


def repair_after_facts(replan: Replan, options: Options) -> Day:
    """A checked plan that releases the fewest, lowest-priority promises that the time allows it to find."""
    promises = replan.promises
    day, violations = replan.finish(replan.sequences(promises), promises)
    if day and not violations and options.engine != Engine.EXACT:
        return day
    subproblem = replan.ask(promises)
    suspects = {order for violation in violations for order in violation.orders}
    teams = {team for violation in violations for team in violation.teams}
    suspects.update(order for team in teams for order in replan.day.route(team).orders)
    hopeless = {
        order
        for row, order in enumerate(subproblem.problem.order_ids)
        if order in suspects and options.time_left and quick_refusal(subproblem, row)
    }
    day = _mend(replan, promises - hopeless, options)
    if day is None and replan.has_rules:
        day = _mend(replace(replan, house_rules=False), promises - hopeless, options)
    day = day or _trimmed(replace(replan, house_rules=False))
    released = promises & day.unserved.keys()
    day = with_reasons(day, replan.past.now, released, day.optimal, options.time_share(0.5))
    if day.mission.keep_teams:
        day = replace(day, unserved={**day.unserved, **{o: _kept_out(day.unserved[o]) for o in released}})
    return day


def _kept_out(entry: Unserved) -> Unserved:
    """Under `keep_teams`, other teams may well have room for a released order, but they do not get it."""
    reason = entry.reason
    if reason.code == ReasonCode.CONFLICT and not reason.minimal:
        reason = reason._replace(
            message="the teams that it must keep cannot serve it beside the promises named"
        )
    return entry._replace(reason=reason, dropped=True)


def _mend(replan: Replan, promises: frozenset[str], options: Options) -> Day | None:
    if day := any_plan(replan.ask(promises), options.time_share(0.4)).day:
        return day
    subproblem = replan.ask(frozenset(), replan.detours, promised=promises, allow_no_return=True)
    return best_plan(subproblem, options.time_share(0.5 if replan.has_rules else 0.8)).day


def _trimmed(replan: Replan) -> Day:
    """The last resort when the engines had no time: drops the visits that the checker objects to."""
    keep = set(replan.promises)
    while True:
        day, violations = replan.finish(replan.sequences(keep), frozenset(), allow_no_return=True)
        if day and not violations:
            return day
        if not keep:
            raise AssertionError(f"a plan with no future breaks a rule: {violations}")
        blamed: dict[tuple[str, ...], str] = {}
        for violation in violations:
            if named := [order for order in violation.orders if order in keep]:
                blamed.setdefault(violation.teams, min(named, key=lambda order: replan.open[order].priority))
        keep -= set(blamed.values()) or set(keep)
