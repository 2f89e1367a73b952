"""Verdicts, offers and revisions as lines for the terminal. A mission is read only for its calendar."""

from collections.abc import Iterator, Sequence

from mst.v1 import service_pb2 as pb
from mst.v1.disturbance_pb2 import Change
from mst.v1.mission_pb2 import Mission
from mst.v1.plan_pb2 import Late, Moved, Plan, Route, Unserved, Visit
from mstserver.cli.plans import reason_text
from mstserver.cli.terminal import table
from mstserver.formats.moments import on_calendar, spread
from mstserver.report.scene import Scene, Step, serves
from mstserver.report.words import Clock, listed, number

_VERDICTS = {
    pb.VERDICT_ACCEPTED: "Accepted",
    pb.VERDICT_INFEASIBLE: "Infeasible",
    pb.VERDICT_UNDECIDED: "Undecided: no plan was found in time, and none is proved impossible",
    pb.VERDICT_REDUCED: "Reduced: applied at the price of promises",
}
_CAUSES = {
    pb.CAUSE_UNSPECIFIED: "the plan as it stands",
    pb.CAUSE_CREATED: "created",
    pb.CAUSE_IMPROVEMENT: "improved in the background",
}
_REPORTS = {
    "departed": "left for",
    "arrived": "arrived at",
    "started": "started",
    "finished": "finished",
    "failed": "could not finish",
    "overrun": "needs longer for",
    "no_show": "found nobody at",
}
_MOST_CHANGES_NAMED = 3

ShownRoutes = dict[tuple[int, str], str]  # by cycle and team
_News = pb.ReportDisturbanceResponse | pb.WatchPlanResponse


def is_applied(answer: pb.ReportDisturbanceResponse) -> bool:
    return answer.verdict in (pb.VERDICT_ACCEPTED, pb.VERDICT_REDUCED)


def verdict_lines(mission: Mission, answer: pb.ReportDisturbanceResponse) -> Iterator[str]:
    yield f"{_VERDICTS[answer.verdict]}. The mission is at revision {answer.revision}."
    said_below = tuple(entry.reason.message for entry in (*answer.released, *answer.refused))
    if answer.HasField("reason") and not answer.reason.message.endswith(said_below):
        yield f"Why: {reason_text(answer.reason)}"
    if answer.waiting:
        yield "The order is on the wait list."
    yield from _news_lines(mission, answer, {})
    if answer.offers:
        yield from ["These windows would be accepted:", *offer_table(mission, answer.offers)]


def event_lines(mission: Mission, event: pb.WatchPlanResponse, shown: ShownRoutes) -> Iterator[str]:
    """Leaves out the routes that would read as they did when last shown, and adds the others to `shown`."""
    if event.snapshot:
        shown.clear()
    yield event_title(mission, event)
    if event.expired:
        yield f"Left the wait list: {', '.join(event.expired)}"
    yield from _news_lines(mission, event, shown)


def event_title(mission: Mission, event: pb.WatchPlanResponse) -> str:
    if event.cause != pb.CAUSE_DISTURBANCE:
        return f"Revision {event.revision}: {_CAUSES.get(event.cause, 'changed')}"
    changes, clock = event.disturbance.changes, Clock(mission)
    named = [_change_text(change) for change in changes[:_MOST_CHANGES_NAMED]]
    if len(changes) > len(named):
        named.append(f"{len(changes) - len(named)} more")
    moment = clock.dated_time(event.now) if mission.period else clock.time(event.now)
    verdict = pb.Verdict.Name(event.verdict).removeprefix("VERDICT_").lower()
    # A stream of one team or order leaves out the changes that are about others.
    what = f"{', '.join(named)} ({verdict})" if named else "a change elsewhere"
    return f"Revision {event.revision} at {moment}: {what}"


def offer_table(mission: Mission, offers: Sequence[pb.Offer], slot_names: Sequence[str] = ()) -> list[str]:
    """An offer may not hold for rounded figures, so it has numbers wherever the calendar and clock round."""
    in_numbers = not all(_is_on_the_clock(mission, offer) for offer in offers)
    rows = []
    for offer, slot in zip(offers, slot_names or [""] * len(offers), strict=True):
        clock, window = Clock(mission, offer.cycle), offer.window
        rows.append(
            [
                clock.date(offer.cycle) if mission.period else "",
                slot,
                clock.window(window) if clock.anchor else "",
                str(offer.cycle) if mission.period and in_numbers else "",
                repr(window.open).removesuffix(".0") if in_numbers else "",
                repr(window.close).removesuffix(".0") if window.HasField("close") and in_numbers else "",
                ", ".join(offer.teams),
                number(offer.added_cost),
            ]
        )
    header = ["Day", "Slot", "Clock", "Cycle", "Open", "Close", "Teams", "Added cost"]
    return table(header, rows, right=["Open", "Close", "Added cost"])


def _is_on_the_clock(mission: Mission, offer: pb.Offer) -> bool:
    """Whether a date and whole minutes say exactly what is offered."""
    clock = Clock(mission, offer.cycle)
    ends = [on_calendar(clock.anchor, clock.offset + end) for end in (offer.window.open, offer.window.close)]
    return bool(clock.date(offer.cycle)) and all(end and not (end.second or end.microsecond) for end in ends)


def _news_lines(mission: Mission, news: _News, shown: ShownRoutes) -> Iterator[str]:
    """What someone has to be told comes first, then the routes that changed, then the warnings."""
    scenes = {plan.cycle: Scene(Step(mission, plan)) for plan in news.updates}

    def scene(cycle: int) -> Scene:
        return scenes.get(cycle) or Scene(Step(mission, Plan(cycle=cycle)))

    yield from (_unserved_text("Refused", entry) for entry in news.refused)
    yield from (_unserved_text("Released", entry) for entry in news.released)
    if news.admitted:
        yield f"Admitted: {', '.join(news.admitted)}"
    yield from (_moved_text(scene(moved.cycle), moved) for moved in news.moved)
    crews: dict[tuple[int, str, float], list[Late]] = {}
    for late in news.late:
        crews.setdefault((late.cycle, late.order, late.lateness), []).append(late)
    yield from (_late_text(scene(crew[0].cycle), crew) for crew in crews.values())
    yield from (_overtime_text(scene(late.cycle), late) for late in news.overtime)
    told_over = {(late.cycle, late.team) for late in news.overtime}
    for day in scenes.values():
        for route in day.plan.routes:
            text, key = _route_text(day, route), (day.plan.cycle, route.team)
            # Overtime that the team's terms allow is no news to the server, but someone has to ask the team.
            if route.overtime and key not in told_over:
                text += f"; {day.length(route.overtime)} over"
            if shown.get(key) != text:
                shown[key] = text
                yield text
    warnings = [*news.warnings, *(warning for plan in news.updates for warning in plan.warnings)]
    yield from (f"Warning: {warning}" for warning in dict.fromkeys(warnings))


def _unserved_text(verb: str, entry: Unserved) -> str:
    return f"{verb} {entry.order}: {reason_text(entry.reason)}"


def _moved_text(scene: Scene, moved: Moved) -> str:
    was, now = listed(moved.from_teams), listed(moved.to_teams)
    if moved.from_cycle and moved.from_cycle != moved.cycle:
        was += scene.on_day(moved.from_cycle)
    start = _start_text(scene, moved.order, moved.to_teams)
    return _with_why(f"Moved {moved.order} from {was} to {now}{scene.on_day(moved.cycle)}{start}", moved.why)


def _late_text(scene: Scene, crew: Sequence[Late]) -> str:
    """A visit that starts inside its window can be late by its end, so that is given too."""
    late, teams = crew[0], [member.team for member in crew]
    times = _start_text(scene, late.order, teams)
    if times and late.order in scene.orders and not scene.orders[late.order].start_only:
        times += f" and ending at {scene.fuzzy_time(_visits(scene, late.order, teams)[0].finish)}"
    visit = f"{late.order}, with {listed(teams)}{scene.on_day(late.cycle)}{times}"
    why = "; ".join(dict.fromkeys(member.why for member in crew if member.why))
    return _with_why(f"Late by {scene.length(late.lateness)}: {visit}", why)


def _overtime_text(scene: Scene, late: Late) -> str:
    ends = [route.return_time for route in scene.plan.routes if route.team == late.team]
    back = f", back at {scene.fuzzy_time(ends[0])}" if ends and ends[0].points else ""
    text = f"Overtime of {scene.length(late.lateness)}: {late.team}{scene.on_day(late.cycle)}{back}"
    return _with_why(text, late.why)


def _start_text(scene: Scene, order: str, teams: Sequence[str]) -> str:
    """Empty if the route is not among the updates."""
    visits = _visits(scene, order, teams)
    return f", starting at {scene.fuzzy_time(visits[0].start)}" if visits else ""


def _visits(scene: Scene, order: str, teams: Sequence[str]) -> list[Visit]:
    return [visit for team, visit in scene.crews.get(order, {}).items() if team in teams]


def _with_why(text: str, why: str) -> str:
    return f"{text}. Why: {why}" if why else text


def _route_text(scene: Scene, route: Route) -> str:
    def stop(visit: Visit) -> str:
        start = f" {scene.time(spread(visit.start).likely)}" if scene.anchor else ""
        status = scene.status(visit) if visit.reported or not serves(visit) else ""
        return f"{visit.order}{start}{f' ({status})' if status else ''}"

    stops = [(position, 1, stop(visit)) for position, visit in enumerate(route.visits)]
    stops += [(refill.visits_before, 0, f"(refill at {refill.location})") for refill in route.refills]
    texts = [text for *_, text in sorted(stops, key=lambda item: item[:2])] + ["(out of service)"] * route.out
    nothing = "(day off)" if route.off else "(no visits)"
    return f"  {route.team}{scene.on_day(scene.plan.cycle)}: {', '.join(texts) or nothing}"


def _change_text(change: Change) -> str:
    kind = change.WhichOneof("kind") or "change"
    if kind == "tick":
        return "time passed"
    details = getattr(change, kind, None)
    if kind in _REPORTS and details:
        return f"{details.team_id or 'the team'} {_REPORTS[kind]} {details.order_id}"
    subjects = [getattr(details, name, "") for name in ("order_id", "team_id")]
    subjects += [getattr(details, name).id for name in ("order", "team") if hasattr(details, name)]
    return f"{kind.replace('_', ' ')} {next(filter(None, subjects), '')}".rstrip()
