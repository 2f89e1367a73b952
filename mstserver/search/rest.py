"""A move that takes one team's breaks elsewhere in its route."""

from __future__ import annotations

from mstserver.search.breaks import arrange_breaks
from mstserver.search.chance import below
from mstserver.search.native import compiled
from mstserver.search.routes import commit, touch
from mstserver.search.state import INFINITY, Search
from mstserver.search.timing import begin_wave, release, rewind, settle
from mstserver.search.trial import adopt_pauses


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
    adopt_pauses(search, team)
    release(search)
    if settle(search, INFINITY):
        touch(search, team)
        commit(search)
    else:
        rewind(search, 0)
