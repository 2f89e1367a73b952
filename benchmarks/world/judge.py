"""Holds the server's record of a day against what really happened."""

from collections.abc import Iterator
from typing import NamedTuple

import mst
from benchmarks.world.truth import Call, Truth
from mst.v1 import plan_pb2

_STATUS = plan_pb2.VisitStatus


class Score(NamedTuple):
    promised: int  # and not cancelled
    reported: int  # visits whose end was reported
    wrong: list[str]  # reported visits that the record has otherwise
    invented: list[str]  # visits that the record states as fact, and that never happened
    lost: list[str]  # promises that were neither kept nor named as unserved
    dropped: list[str]  # promises that were not kept, and were named
    minutes_late: float
    moved: int
    moved_back: int


def judge(truth: Truth, plan: plan_pb2.Plan, mission: mst.Mission) -> Score:
    """`plan` and `mission` are the cycle's, once its day is over."""
    offset = (plan.cycle - 1) * mission.period
    visits = [(route.team, visit) for route in plan.routes for visit in route.visits]
    reported = [call for call in truth.calls if call.told & {"finished", "failed"}]
    owed = truth.promised - truth.cancelled
    missed = {order for order in owed if not truth.done(order)}
    # The office still shows a visit as open if its end was never reported, or the day ended first.
    named = {entry.order for entry in plan.unserved} | {
        v.order for _, v in visits if v.status != _STATUS.VISIT_STATUS_DONE
    }
    presumed = {visit.order for _, visit in visits if not visit.reported and not mission.tracking}
    first_starts: dict[str, float] = {}
    for call in truth.calls:
        if call.started is not None:
            first_starts.setdefault(call.order, call.started)
    return Score(
        promised=len(owed),
        reported=len(reported),
        wrong=[f"{call}" for call in reported if not any(_shows(call, *visit, offset) for visit in visits)],
        invented=list(_invented(truth, visits, bool(mission.tracking))),
        lost=sorted(missed - named - presumed),
        dropped=sorted(missed & (named | presumed)),
        minutes_late=sum(max(0, start - truth.closes[order]) for order, start in first_starts.items()),
        moved=len(truth.handovers),
        moved_back=sum(back for _, back in truth.handovers),
    )


def _shows(call: Call, team: str, visit: plan_pb2.Visit, offset: float) -> bool:
    moments = {"arrived": (visit.arrival, call.arrived), "started": (visit.start, call.started)}
    told = [(visit.finish, call.left), *(moments[kind] for kind in call.told & moments.keys())]
    status = _STATUS.VISIT_STATUS_FAILED if call.failed else _STATUS.VISIT_STATUS_DONE
    same = (team, visit.order, visit.status, visit.reported) == (call.team, call.order, status, True)
    return same and all(abs(point - offset - true) < 0.01 for ofn, true in told for point in ofn.points)


def _invented(truth: Truth, visits: list[tuple[str, plan_pb2.Visit]], by_reports: bool) -> Iterator[str]:
    for team, visit in visits:
        stated = visit.status == _STATUS.VISIT_STATUS_DONE and (visit.reported or by_reports)
        if stated and not any(c.completed for c in truth.calls if (c.team, c.order) == (team, visit.order)):
            yield f"{team} at {visit.order}"
