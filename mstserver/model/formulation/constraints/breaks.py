"""Where and when teams take their breaks."""

from __future__ import annotations

import itertools

from mstserver.model.formulation.constraints.times import not_between
from mstserver.model.formulation.reach import owed_breaks
from mstserver.model.formulation.variables import Node, RoutingModel
from mstserver.model.terms import (
    Constraints,
    Expression,
    apart,
    at_most,
    needs_any,
    one_if,
    when,
)
from mstserver.problem.arrays import (
    breaks_of,
    spans,
)


def breaks(m: RoutingModel) -> Constraints:
    """A team takes its first few breaks in turn, each in a window, after one stop and before the next."""
    for k, own in enumerate(m.breaks_of):
        for rest in own:
            open_ = spans(m.problem.break_windows, rest.number)
            yield when(rest.taken, rest.start.lb <= m.axis.at_most(open_[-1][1]))
            yield from not_between(m, rest.taken, rest.start, open_)
            yield one_if(rest.taken, list(rest.after.values()))
            for node, here in rest.after.items():
                yield here.implies(node.made_by[k])
                yield apart(here, node.serving, rest.start, node.service)
        for before, rest in itertools.pairwise(own):
            yield rest.taken is before.taken or rest.taken.implies(before.taken)
            yield apart(rest.taken, before.start, rest.start, before.duration)


def resume_after_breaks(m: RoutingModel) -> Constraints:
    """The next stop is reached no earlier than the end of each break on the way to it."""
    resume: dict[Node, Expression] = {}
    for rest in m.breaks:
        for node, here in rest.after.items():
            if node not in resume:
                resume[node] = m.integer(f"resume_{node.number}", 0, m.axis.horizon)
                yield from (apart(arc.taken, resume[node], arc.head.reached, 0) for arc in node.arcs_out)
            yield apart(here, rest.start, resume[node], rest.duration)


def skipped_breaks(m: RoutingModel) -> Constraints:
    """works ∧ ¬taken(b) ⇒ back ≤ skip_if_back_by(b) ∧ back − begin ≤ skip_if_within(b)."""
    problem, rules = m.problem, m.problem.break_rules
    if rules is None:
        return
    taken = {rest.number: [rest.taken] for rest in m.breaks}
    for k, base in enumerate(m.bases):
        for number in breaks_of(problem, k)[len(owed_breaks(problem, k)) :]:
            skips = m.boolean(f"skips_{number}")
            yield needs_any(m.works[k], [skips, *taken.get(number, ())])
            yield at_most(skips, base.reached, m.axis.at_most(rules.skip_if_back_by[number]))
            yield apart(skips, base.reached, base.began, -m.axis.steps(rules.skip_if_within[number]))
