"""The order in which tokens get workers."""

from contextlib import ExitStack

import pytest

from mstserver.service import Settings
from mstserver.service.access import Grant
from mstserver.service.status import CallError
from mstserver.service.workers.handle import Work
from mstserver.service.workers.messages import Operation
from mstserver.service.workers.shares import Shares


def work(token, most_workers=9, **kind):
    return Work(Operation.DISTURB, b"", 1, grant=Grant(token, max_workers=most_workers), **kind)


def test_tokens_take_turns_however_many_calls_each_has_waiting():
    shares, waiting = Shares(Settings(workers=2), tokens=3), [work(token) for token in "aaaaabbc"]
    order = [waiting.pop(shares.pick(waiting, [])).grant.name for _ in range(8)]
    assert "".join(order) == "abcabaaa"


def test_a_flood_fills_the_queue_only_for_its_sender():
    shares = Shares(Settings(workers=2, max_queue=4), tokens=2)
    with ExitStack() as calls:
        for token, room in (("flood", 6), ("other", 3)):
            for _ in range(room):
                calls.enter_context(shares.admit(work(token)))
            with pytest.raises(CallError, match="queue is full"):
                calls.enter_context(shares.admit(work(token)))


def test_no_token_holds_every_worker_for_long():
    """The last worker is kept for others, except for one brief call beside the token's own long ones."""
    several, alone = (Shares(Settings(workers=3), tokens) for tokens in (2, 1))
    verdicts, solves = [work("a")] * 2, [work("a", long=True)] * 2
    assert (several.pick([work("a")], verdicts), alone.pick([work("a")], verdicts)) == (None, 0)
    assert several.pick([work("a"), work("b")], verdicts) == 1
    assert several.pick([work("a", prolonged=True), work("a")], solves) == 1
    assert several.pick([work("b", long=True)], solves) is None
    assert alone.pick([work("a", most_workers=1)], verdicts[:1]) is None
