"""Which engine may take a subproblem, and the best of their answers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from mstserver import model, rules, search
from mstserver.domain.deadline import Deadline
from mstserver.domain.errors import CannotPlan
from mstserver.domain.plan import Day, Engine
from mstserver.planning.options import Options
from mstserver.planning.replan import Subproblem
from mstserver.problem.arrays import Outcome, Status

SMALL = 20
"""Up to this many open orders the model does the work, and nobody waits for the search to compile."""

PROVABLE = 60
"""Beyond this many orders, the model seldom proves an optimum, so the search gets all the time."""

_LEAP = 0.1
"""The share of the cost that a plan must save to be shown at once."""


class Attempt(NamedTuple):
    """A checked plan, or a subproblem that is proved to have none, or neither."""

    day: Day | None = None
    disproved: Subproblem | None = None
    # Set if it is proved that none of these teams can take the request without moves.
    full_teams: tuple[str, ...] | None = None


def may_search(subproblem: Subproblem, options: Options) -> bool:
    """Loads or compiles the search if this subproblem is to use it."""
    if options.engine == Engine.EXACT:
        return False
    if compiling := not search.is_ready():
        if subproblem.size <= SMALL and options.engine != Engine.SEARCH:
            return False
        if options.on_note:
            options.on_note("Compiling the search. This takes up to a minute, once.")
    with options.deadline.paused():
        search.prepare()
    if compiling and not options.time_left and subproblem.replan.checked is None:
        # A first plan made in no time would serve nobody, and would be stored.
        raise CannotPlan("the search was still being compiled, which happens once on a machine; try again")
    return True


def may_prove(subproblem: Subproblem, options: Options) -> bool:
    if options.engine == Engine.SEARCH and not subproblem.replan.needs_model:
        return False
    return subproblem.size <= SMALL or model.fits(subproblem.problem, options.time_left)


def provable(subproblem: Subproblem, options: Options) -> Subproblem | None:
    """The subproblem as a proof must put it, if the model can take that on in time."""
    if not may_prove(subproblem, options):
        return None
    whole = with_detours(subproblem)
    return whole if whole is subproblem or may_prove(whole, options) else None


def with_detours(subproblem: Subproblem) -> Subproblem:
    replan = subproblem.replan
    return replan.ask(subproblem.required, replan.detours) if replan.detours else subproblem


def settings(subproblem: Subproblem, options: Options) -> model.Settings:
    with options.deadline.paused():
        model.prepare(options.backend)
    replan = subproblem.replan
    return model.Settings(
        backend=options.backend,
        time_limit=options.time_left,
        threads=options.threads,
        seed=options.seed,
        rules=rules.constraints(replan.day, replan.past, subproblem.problem) if replan.needs_model else (),
        should_stop=options.deadline.should_stop,
    )


class Best:
    """The best checked plan among the engines' outcomes."""

    def __init__(self, subproblem: Subproblem, on_plan: Callable[[Day], None] | None = None) -> None:
        self.subproblem, self.on_plan = subproblem, on_plan
        self.day: Day | None = None
        self.score = 0, 0.0

    def offer(self, outcome: Outcome, engine: Engine) -> bool:
        score = -outcome.prize, outcome.cost
        if self.day and score >= self.score and outcome.status != Status.OPTIMAL:
            return False
        day = self.subproblem.answer(outcome, engine)
        if day:
            self.day, self.score = day, score
        return day is not None

    def watcher(self, engine: Engine) -> Callable[[Outcome], None] | None:
        """Checking a plan takes time from the search, so large plans are shown less often, leaps aside."""
        on_plan = self.on_plan
        if on_plan is None:
            return None
        pause = Deadline.after(0)

        def watch(outcome: Outcome) -> None:
            nonlocal pause
            is_leap = outcome.cost < (1 - _LEAP) * self.score[1]
            if (is_leap or not pause.left) and self.offer(outcome, engine) and self.day:
                on_plan(self.day)
                pause = Deadline.after(self.subproblem.size * 0.002)

        return watch
