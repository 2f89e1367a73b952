"""Verdicts, offers and revisions as lines for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from mst.v1 import service_pb2 as pb
from mst.v1.disturbance_pb2 import Change
from mst.v1.mission_pb2 import Mission, Order
from mst.v1.plan_pb2 import Plan, Unserved
from mstserver.cli.plans import reason_text
from mstserver.cli.terminal import table
from mstserver.report.scene import Scene, Step, number

_VERDICTS = {
    pb.VERDICT_ACCEPTED: "Accepted",
    pb.VERDICT_INFEASIBLE: "Infeasible",
    pb.VERDICT_UNDECIDED: "Undecided: no plan was found in time, and nothing is proved",
    pb.VERDICT_REDUCED: "Reduced: applied at the price of promises",
}
_CAUSES = {
    pb.CAUSE_UNSPECIFIED: "the plan as it stands",
    pb.CAUSE_CREATED: "created",
    pb.CAUSE_IMPROVEMENT: "improved in the background",
}
_MOST_CHANGES_NAMED = 3


def verdict_lines(mission: Mission, answer: pb.ReportDisturbanceResponse) -> Iterator[str]:
    """`mission` is needed only for its period and its calendar."""
    yield f"{_VERDICTS[answer.verdict]}. The mission is at revision {answer.revision}."
    if answer.HasField("reason") and all(entry.reason != answer.reason for entry in answer.released):
        yield f"Why: {reason_text(answer.reason)}"
    if answer.waiting:
        yield "The order is on the wait list."
    yield from _promise_lines(answer.released, answer.admitted)
    yield from _update_lines(mission, answer.updates)
    if answer.offers:
        yield from ["These windows would be accepted:", *offer_table(mission, answer.offers)]


def event_lines(mission: Mission, event: pb.WatchPlanResponse) -> Iterator[str]:
    yield event_title(mission, event)
    yield from _promise_lines(event.released, event.admitted)
    if event.expired:
        yield f"Left the wait list: {', '.join(event.expired)}"
    yield from _update_lines(mission, event.updates)


def event_title(mission: Mission, event: pb.WatchPlanResponse) -> str:
    if event.cause != pb.CAUSE_DISTURBANCE:
        return f"Revision {event.revision}: {_CAUSES[event.cause]}"
    changes = event.disturbance.changes
    named = [_change_text(change) for change in changes[:_MOST_CHANGES_NAMED]]
    if len(changes) > len(named):
        named.append(f"{len(changes) - len(named)} more")
    verdict = pb.Verdict.Name(event.verdict).removeprefix("VERDICT_").lower()
    moment = Scene(Step(mission, Plan())).time(event.now)
    return f"Revision {event.revision} at {moment}: {', '.join(named)} ({verdict})"


def offer_table(mission: Mission, offers: Iterable[pb.Offer]) -> list[str]:
    """`Open` and `Close` are in cycle time, as a request needs them."""
    rows = [
        [
            str(offer.cycle) if mission.period else "",
            _exact(offer.window.open),
            _exact(offer.window.close) if offer.window.HasField("close") else "",
            _clock_window(mission, offer) if mission.HasField("anchor") else "",
            ", ".join(offer.teams),
            number(offer.added_cost),
        ]
        for offer in offers
    ]
    header = ["Cycle", "Open", "Close", "Clock", "Teams", "Added cost"]
    return table(header, rows, right=["Open", "Close", "Added cost"])


def _exact(value: float) -> str:
    """An offer holds for its own window, and perhaps not for a rounded one."""
    return repr(value).removesuffix(".0")


def _clock_window(mission: Mission, offer: pb.Offer) -> str:
    offered = Mission(anchor=mission.anchor, period=mission.period, orders=[Order(windows=[offer.window])])
    return Scene(Step(offered, Plan(cycle=offer.cycle))).window_text("")


def _promise_lines(released: Iterable[Unserved], admitted: Sequence[str]) -> Iterator[str]:
    for entry in released:
        yield f"Released {entry.order}: {reason_text(entry.reason)}"
    if admitted:
        yield f"Admitted: {', '.join(admitted)}"


def _update_lines(mission: Mission, updates: Iterable[Plan]) -> Iterator[str]:
    for plan in updates:
        cycle = f" in cycle {plan.cycle}" if mission.period else ""
        for route in plan.routes:
            stops = [visit.order for visit in route.visits] + ["(out of service)"] * route.out
            yield f"  {route.team}{cycle}: {', '.join(stops) or '(no visits)'}"
        yield from (f"Warning: {warning}" for warning in plan.warnings)


def _change_text(change: Change) -> str:
    kind = change.WhichOneof("kind") or "change"
    details = getattr(change, kind, None)
    subjects = [getattr(details, name, "") for name in ("order_id", "team_id")]
    subjects += [getattr(details, name).id for name in ("order", "team") if hasattr(details, name)]
    return f"{kind.replace('_', ' ')} {next(filter(None, subjects), '')}".rstrip()
