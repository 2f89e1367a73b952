"""A move that takes one team's breaks elsewhere in its route."""

from __future__ import annotations

from mstserver.search.compiler.native import compiled
from mstserver.search.insertion.trial import adopt_arrangement
from mstserver.search.plan.routes import commit, touch
from mstserver.search.rules.breaks import arrange_breaks
from mstserver.search.rules.starts import begin_wave, reset_starts, rewind, settle
from mstserver.search.state import INFINITY, Search
from mstserver.search.state.chance import below


@compiled
def move_breaks(search: Search, team: int) -> None:
    """Tries one arrangement at random, and keeps it if it holds."""
    facts = search.teams[team]
    if facts.first_break == facts.last_break or search.routes[team].visits == 0:
        return
    arrangement = below(search, search.run.arrangements)
    while not arrange_breaks(search, team, arrangement):
        if arrangement == 0:
            return
        arrangement = below(search, arrangement)
    begin_wave(search)
    adopt_arrangement(search, team)
    reset_starts(search)
    if settle(search, INFINITY):
        touch(search, team)
        commit(search)
    else:
        rewind(search, 0)
