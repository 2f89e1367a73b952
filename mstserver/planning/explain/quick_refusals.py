"""Quick refusals: proofs that an order cannot be served even if the teams have nothing else to do."""

from __future__ import annotations

import numpy as np

from mstserver.domain.load import carriers, shipments_of
from mstserver.domain.mission import LOAD_SCALE
from mstserver.domain.plan import Reason, ReasonCode
from mstserver.domain.ticks import FOREVER
from mstserver.planning.explain.least_ways import Ways
from mstserver.planning.replan import Replan, Subproblem
from mstserver.planning.solving.staffing import can_staff
from mstserver.problem.arrays import Flags, Ints

_FEW_DEPOTS = 8
"""With more, the way to each is too dear to work out, and a proof takes it to be no time."""


def quick_refusal(subproblem: Subproblem, row: int) -> Reason | None:
    """Looks at the order, then at its condition and at the other end of its shipment."""
    problem, day = subproblem.problem, subproblem.replan.day
    key, reason = problem.order_ids[row], _Case(subproblem, row).refusal()
    if problem.shipments is None and problem.only_if is None:
        return reason
    if reason:
        return with_cargo_aboard(subproblem.replan, key, reason)
    needs = [
        (link.first, "may be served only with") for link in day.links if link.only_if and link.second == key
    ]
    if shipment := shipments_of(day.links).get(key):
        needs += [(other, "is one shipment with") for other in shipment[:2] if other != key]
    for other, tie in needs:
        is_open = other in problem.order_ids and other not in subproblem.replan.past.visits
        if is_open and (theirs := _Case(subproblem, problem.order_ids.index(other)).refusal()):
            message = f"it {tie} {other}, which cannot be served: {theirs.message}"
            return theirs._replace(message=message, orders=(key, other))
    return None


def with_cargo_aboard(replan: Replan, key: str, reason: Reason) -> Reason:
    """For an order whose cargo has been picked up, says where that is."""
    day, team = replan.day, carriers(replan.day, replan.past).get(key)
    if team is None or reason.code == ReasonCode.CARGO:
        return reason
    place = replan.past.of(team).location(day.teams[team])
    if team in day.out:
        message = f"its cargo is on board team {team}, which is out of service at {place}"
    else:
        message = (
            f"its cargo is on board team {team}, now at {place}, which cannot deliver it: {reason.message}"
        )
    return reason._replace(
        code=ReasonCode.CARGO, message=message, teams=(team,), proven=reason.proven or team in day.out
    )


class _Case:
    def __init__(self, subproblem: Subproblem, row: int) -> None:
        problem, day = subproblem.problem, subproblem.replan.day
        self.problem, self.row, self.day = problem, row, day
        self.order = day.orders[problem.order_ids[row]]
        self.here = int(problem.orders.location[row])
        self.entries = slice(*problem.windows.offsets[row : row + 2])
        self.service = np.full(len(problem.team_ids), problem.orders.service[row])
        if (durations := problem.durations) is not None:
            # Set-up is sure to be due only if no other stop can come first at the same place.
            places = [order.location for order in day.orders.values()]
            places += [place.location for team in day.teams.values() for place in team.refills]
            due = (durations.set_up_at != self.here) & (places.count(self.order.location) == 1)
            self.service = durations.service[row] + durations.setup[row] * due

    def refusal(self) -> Reason | None:
        problem, row = self.problem, self.row
        teams = problem.crews.allowed[row]
        if not can_staff(problem, row, teams):
            return self._no_crew(teams)
        teams = teams & (problem.teams.max_visits > 0)
        if not can_staff(problem, row, teams):
            return self._reason(ReasonCode.TEAMS, "the teams that could serve it can make no more visits")
        as_loaded, by_refill = self._trips()
        if not can_staff(problem, row, teams & (as_loaded | by_refill)):
            return self._no_room(teams, as_loaded | by_refill)
        teams = teams & (as_loaded | by_refill)
        if self.entries.start == self.entries.stop:
            return self._no_window()
        if self._on_the_road(teams, as_loaded, Ways(self.day, problem, via_stops=False)) is None:
            return None
        return self._on_the_road(teams, as_loaded, Ways(self.day, problem, via_stops=True))

    def _load(self) -> Ints:
        """What is on board for the order's sake as the team comes, or as it leaves."""
        orders, shipments = self.problem.orders, self.problem.shipments
        coming, leaving = orders.delivery[self.row], orders.pickup[self.row]
        if shipments is not None:
            coming = coming + shipments.load[shipments.delivery == self.row].sum(axis=0)
            leaving = leaving + shipments.load[shipments.pickup == self.row].sum(axis=0)
        return np.maximum(coming, leaving)

    def _trips(self) -> tuple[Flags, Flags]:
        """The teams that could carry it on their first trip, and those that could after a refill."""
        problem, teams, load = self.problem, self.problem.teams, self._load()
        as_loaded = (
            (problem.orders.delivery[self.row] <= teams.delivery_room) & (load <= teams.capacity)
        ).all(axis=1)
        if problem.releases is not None:
            as_loaded &= problem.releases.first_trip[self.row]
        if problem.refills is None:
            return as_loaded, np.zeros_like(as_loaded)
        capacity = teams.capacity + (0 if problem.on_board is None else problem.on_board.collected)
        can_refill = (np.diff(problem.refills.offsets) > 0) & (problem.refills.most > 0)
        return as_loaded, can_refill & (load <= capacity).all(axis=1)

    def _no_room(self, teams: Flags, able: Flags) -> Reason:
        load, own = self._load(), self.order.release is not None
        counted = np.array([own or team.counts_stock for team in self.day.teams.values()], np.bool_)
        lacks_goods = counted & (load <= self.problem.teams.capacity).all(axis=1)
        if can_staff(self.problem, self.row, teams & (able | lacks_goods)):
            message = "the teams that could serve it have left without its goods, and cannot refill"
            return self._reason(ReasonCode.GOODS, message, teams & ~able)
        amounts = ", ".join(map(LOAD_SCALE.text, load))
        message = f"its load ({amounts}) is more than the teams that could serve it have room for"
        return self._reason(ReasonCode.CAPACITY, message, teams & ~able)

    def _on_the_road(self, teams: Flags, as_loaded: Flags, ways: Ways) -> Reason | None:
        problem, row, ends = self.problem, self.row, self.problem.teams
        there, back = ways.driving(ends.start, self.here, True), ways.driving(ends.end, self.here, False)
        connected = (there < FOREVER) & (back < FOREVER)
        if not can_staff(problem, row, teams & connected):
            message = f"no road takes the teams that could serve it to {self.order.location} and home again"
            return self._reason(ReasonCode.UNREACHABLE, message, teams & ~connected)
        teams = teams & connected
        if (limits := problem.limits) is not None:
            distance = ways.distance(ends.start, self.here, True) + ways.distance(ends.end, self.here, False)
            near = (distance <= limits.distance) & (there + back <= limits.driving)
            if not can_staff(problem, row, teams & near):
                limit = (
                    "max_driving"
                    if can_staff(problem, row, teams & (distance <= limits.distance))
                    else "max_distance"
                )
                message = f"the way there and home is more than the {limit} of the teams that could serve it"
                return self._reason(ReasonCode.DISTANCE, message, teams & ~near)
            teams = teams & near
        arrival = ways.arrival(ends.ready, there)
        if reason := self._in_time(teams, arrival, there, back, ways):
            return reason
        if problem.releases is None and problem.refills is None:
            return None
        reason = self._in_time(
            teams, np.maximum(arrival, self._with_goods(as_loaded, there, ways)), there, back, ways
        )
        wait = "wait for its goods" if as_loaded[teams].all() else "fetch its goods"
        return reason and reason._replace(
            code=ReasonCode.GOODS, message=f"a team must first {wait}, so {reason.message}"
        )

    def _with_goods(self, as_loaded: Flags, there: Ints, ways: Ways) -> Ints:
        """The earliest that each team can be there with the order's goods."""
        problem, ends, release = self.problem, self.problem.teams, self.order.release or 0
        loaded = False if problem.releases is None else problem.releases.loaded
        leaves = np.where(loaded, ends.ready, np.maximum(ends.ready, release))
        arrival = np.where(as_loaded, ways.arrival(leaves, there), FOREVER)
        if (refills := problem.refills) is None:
            return arrival
        owners = np.repeat(np.arange(len(arrival)), np.diff(refills.offsets))
        locations = np.unique(refills.location).tolist()
        for location in locations:
            duration, own = np.full_like(arrival, FOREVER), refills.location == location
            duration[owners[own]] = refills.duration[own]
            reached = ends.ready
            if len(locations) <= _FEW_DEPOTS:
                reached = ways.arrival(reached, ways.driving(ends.start, location, True))
            onward = ways.driving(np.full_like(arrival, location), self.here, True)
            by_refill = ways.arrival(np.maximum(reached, release) + duration, onward)
            arrival = np.where(refills.most > 0, np.minimum(arrival, by_refill), arrival)
        return arrival

    def _in_time(self, teams: Flags, arrival: Ints, there: Ints, back: Ints, ways: Ways) -> Reason | None:
        problem, row, ends = self.problem, self.row, self.problem.teams
        opens, closes = (
            problem.windows.earliest_start[self.entries],
            problem.windows.latest_start[None, self.entries],
        )
        if problem.durations is not None:
            closes = np.minimum(closes, problem.durations.latest_finish[self.entries] - self.service[:, None])
        starts = np.maximum(arrival[:, None], opens)
        start = np.where(starts <= closes, starts, FOREVER).min(axis=1)
        if not can_staff(problem, row, teams & (start < FOREVER)):
            return self._too_late(teams, arrival, start < FOREVER)
        teams = teams & (start < FOREVER)
        back_at = ways.arrival(start + self.service, back)
        too_long = ways.least_time(there) + self.service + ways.least_time(back) > ends.max_duration
        home = (back_at <= ends.latest_return) & ~too_long
        if not can_staff(problem, row, teams & home):
            limits = self._overrun_limits(teams & ~home, back_at, too_long)
            message = f"the teams that could serve it would overrun their {' or '.join(limits)}"
            return self._reason(ReasonCode.SHIFT, message, teams & ~home)
        return None

    def _overrun_limits(self, teams: Flags, back_at: Ints, too_long: Flags) -> list[str]:
        """The names of the limits on their day that these teams cannot keep."""
        mission, names = self.day.mission, set[str]()
        for k in teams.nonzero()[0]:
            team = self.day.teams[self.problem.team_ids[k]]
            if back_at[k] > mission.latest_return(team):
                names.add("shift" if team.last_return <= (mission.period or FOREVER) else "cycle")
            if too_long[k] or self.problem.teams.latest_return[k] < min(
                back_at[k], mission.latest_return(team)
            ):
                names.add("longest duration")
        return [name for name in ("shift", "cycle", "longest duration") if name in names]

    def _too_late(self, teams: Flags, arrival: Ints, in_time: Flags) -> Reason:
        order, text = self.order, self.day.mission.time_text
        event = "start" if order.start_only else "finish"
        earliest = self._gathered(teams, arrival + self.service * (not order.start_only))
        latest = int(self.problem.windows.latest_start[self.entries][-1]) + order.length
        if earliest >= FOREVER:
            message = "no road leads there from a place where they can be loaded"
        elif earliest > latest:
            message = (
                f"the earliest possible {event} is {text(earliest)}, and it must {event} by {text(latest)}"
            )
        else:
            message = "its set-up and service take the teams that could serve it too long for its windows"
        return self._reason(ReasonCode.WINDOW, message, teams & ~in_time)

    def _gathered(self, teams: Flags, arrival: Ints) -> int:
        """The first moment by which a whole crew can have arrived."""
        moments = np.unique(arrival[teams]).tolist()
        return next(m for m in moments if can_staff(self.problem, self.row, teams & (arrival <= m)))

    def _no_crew(self, teams: Flags) -> Reason:
        problem, row, order = self.problem, self.row, self.order
        shipped = any(link.shipment and order.id in link[:2] for link in self.day.links)
        # Only teams that can serve a shipment alone are allowed at it, which hides what the others have.
        able = (
            np.array([team not in self.day.out for team in problem.team_ids], np.bool_) if shipped else teams
        )
        lacking = problem.crews.needs[row] & ~np.bitwise_or.reduce(problem.crews.covers[row, able], initial=0)
        if missing := tuple(name for bit, name in enumerate(order.qualifications) if lacking >> bit & 1):
            known = {name for team in self.day.teams.values() for name in team.qualifications}
            who = "no team" if known.isdisjoint(missing) else "no team that is on duty and may visit"
            message = f"{who} has the qualification {', '.join(missing)}"
            return self._reason(ReasonCode.QUALIFICATION, message)._replace(qualifications=missing)
        if shipped:
            return self._reason(ReasonCode.TEAMS, "no one team may serve both ends of its shipment")
        if (barred := problem.crews.pinned[row] & ~teams).any():
            return self._reason(ReasonCode.TEAMS, "it is pinned to a team that cannot visit", barred)
        counts = problem.crews.min_teams[row], np.count_nonzero(teams)
        return self._reason(ReasonCode.TEAMS, "it needs {} team(s), and {} may visit".format(*counts), teams)

    def _no_window(self) -> Reason:
        if self.order.starts:
            return self._reason(ReasonCode.RULES, "its links to visits that have started leave it no time")
        service = self.day.mission.duration_text(self.order.length)
        return self._reason(
            ReasonCode.WINDOW, f"its service can take {service}, longer than any of its windows"
        )

    def _reason(self, code: ReasonCode, message: str, teams: Flags | None = None) -> Reason:
        involved = () if teams is None else tuple(self.problem.team_ids[k] for k in teams.nonzero()[0])
        return Reason(code, message, orders=(self.order.id,), teams=involved)
