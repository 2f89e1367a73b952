"""Plays random days on one live mission, and judges every step."""

import re
from dataclasses import replace
from typing import NamedTuple

from mst.v1 import disturbance_pb2, plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput, operations
from tests.oracle import judge
from tests.oracle.amend import REPORTS, REQUESTS, content, facts_of, kind, of_kinds, subject, wanted_by
from tests.oracle.cycle import Cycle
from tests.oracle.dice import WEIGHTS
from tests.oracle.memory import remembered
from tests.oracle.occasions import live_occasions, occasions
from tests.oracle.past import by_order, fastest, governing, timetable
from tests.oracle.terms import Terms
from tests.oracle.units import ticks
from tests.support.desk import HOST, Desk, message

PLAYED_CYCLES = 2
QUICK = {*range(1, 7), plan_pb2.REASON_CODE_RULES}  # the codes of refusals that stand whatever else is served
CONTRADICTIONS = re.compile("reported|contradict|is served by")


class Move(NamedTuple):
    """A disturbance, how it is asked, and the mission that it meets."""

    at: int
    scope: dict
    described: list  # the changes as JSON
    options: dict
    hurried: bool  # there is no time to plan, so an answer need only be safe
    what_if: bool
    live: operations.Live
    before: dict  # each Cycle at the moment
    work: dict  # the changes that each cycle takes


class Game:
    def __init__(self, maker, described, options, met):
        self.desk = Desk(described, **options)
        self.dice, self.chance, self.met = maker.dice(), maker.chance, met
        self.period, self.day = described["period"], maker.day
        self.clock = self.latest = 0
        # No disturbance names the last cycle, so it stands for all the later ones.
        numbers = range(1, PLAYED_CYCLES + 3) if self.period else [1]
        self.cycles = {number: self.read(number, 0) for number in numbers}
        for cycle in self.cycles.values():
            judge.check_sound(cycle)

    def read(self, number, moment, live=None):
        answer = operations.get_mission(live or self.desk.live, pb.GetMissionRequest(cycle=number))
        plan = self.desk.plan(number, live)
        plan.ClearField("revision")
        terms = Terms(answer.mission, number, answer.travel_factor)
        # What facts have made late may stay as late. `judge.check_grace` bounds that.
        visits = by_order(plan)
        late = {name: ticks(max(v.lateness for v in crew.values())) for name, crew in visits.items()}
        for link in terms.shipments:
            if link.HasField("max_lag") and {link.first, link.second} <= set(visits):
                pickup, delivery = (next(iter(visits[name].values())) for name in (link.first, link.second))
                ride = governing(terms, delivery.start) - fastest(terms, pickup.start)
                late[link.second] = max(late[link.second], ride - ticks(link.max_lag))
        over = {route.team: judge.unplanned_overtime(terms, route) for route in plan.routes}
        for route in plan.routes:
            if not judge.waits_at_its_last_door(route, moment):
                over[route.team] = min(over[route.team], terms.graced().over[route.team])
        return Cycle(Terms(answer.mission, number, answer.travel_factor, late, over), plan, moment)

    def number(self, moment):
        return moment // self.period + 1 if self.period else 1

    def play(self, cycles=PLAYED_CYCLES):
        while self.clock < self.day * (cycles if self.period else 1):
            if self.chance.random() < 0.05:
                self.suggest()
            else:
                self.disturb()
            current = self.cycles[self.number(self.latest)]
            if self.chance.random() < 0.3 and len(current.promises) > 2 and not current.plan.optimal:
                self.improve()
            if self.chance.random() < 0.1:
                self.desk.live = operations.Live.load(self.desk.parts, self.desk.live.revision)
                self.met["reload"] += 1
            # Little can be planned in the last quarter of a day.
            evening = self.clock % self.day > self.day * 0.75
            later = self.clock + self.chance.choice([0, 21, 34] if evening else [0, 0, 1, 2, 3, 5, 8, 13, 21])
            on_boundary = self.number(later) > self.number(self.clock) and self.chance.random() < 0.5
            self.clock = later // self.day * self.day if on_boundary else later

    def roll(self, kinds):
        chance, at, scope = self.chance, self.clock, {}
        if self.latest and chance.random() < 0.1:
            at = max(0, self.latest - chance.randint(1, 10))
            kinds = [name for name in kinds if name not in REQUESTS]
        first = self.number(at)
        if self.period and chance.random() < 0.1:
            first = scope["cycle"] = first + 1
            kinds = [name for name in kinds if name not in REPORTS]
        if self.period and chance.random() < 0.12:
            scope["from_now_on"] = True
        before = {number: cycle.at(max(at, self.latest)) for number, cycle in self.cycles.items()}
        reached = {
            n: cycle for n, cycle in before.items() if n == first or (n > first and "from_now_on" in scope)
        }
        self.dice.aim(list(reached.values()))
        changes = self.dice.changes(kinds, chance.choice([1, 1, 1, 1, 2, 3]))
        if [*map(list, changes)] == [["add_order"]] and len(reached) == 1 and chance.random() < 0.4:
            changes[0]["add_order"]["wait_until"] = at + chance.randint(0, 60)
        if not changes:
            return None
        work = shared_out([message(disturbance_pb2.Change, **change) for change in changes], reached)
        hurried = chance.random() < 0.08
        options = self.desk.options | ({"time_limit": "0.000000001s"} if hurried else {})
        return Move(at, scope, changes, options, hurried, chance.random() < 0.1, self.desk.live, before, work)

    def disturb(self, kinds=tuple(WEIGHTS)):
        if move := self.roll(kinds):
            self.make(move)

    def play_move(self, at, *changes):
        """Sends given changes for the first cycle, and returns the answer once it has been judged."""
        before = {number: cycle.at(at) for number, cycle in self.cycles.items()}
        work = {1: [message(disturbance_pb2.Change, **change) for change in changes]}
        return self.make(Move(at, {}, changes, self.desk.options, False, False, self.desk.live, before, work))

    def make(self, move):
        print(move.at, move.scope, move.described, "hurried" * move.hurried)
        try:
            answer = self.send(move, move.what_if)
        except InvalidInput as error:
            assert all(CONTRADICTIONS.search(fault.message) for fault in error.faults), error
            return None
        print("   ", pb.Verdict.Name(answer.verdict), "what if" * move.what_if, answer.reason.message)
        self.tally(move, answer)
        assert answer.revision == self.desk.live.revision
        assert self.desk.live is move.live or not move.what_if
        if answer.verdict in (pb.VERDICT_INFEASIBLE, pb.VERDICT_UNDECIDED):
            self.judge_refusal(move, answer)
            listed = answer.waiting and not move.what_if
            self.take_offers(move.at, move.scope, move.described[0], answer.offers, listed)
            return answer
        if move.what_if:
            promised, answer = answer.verdict, self.send(move, False)
            assert answer.verdict == promised, "the same question, asked for real, gets another verdict"
        self.judge_acceptance(move, answer)
        return answer

    def send(self, move, what_if):
        flags = {"validate_only": what_if, "verdict_only": self.chance.random() < 0.5}
        return self.desk.disturb(move.at, *move.described, options=move.options, **flags, **move.scope)

    def tally(self, move, answer):
        changes = [change for own in move.work.values() for change in own]
        self.met.update([pb.Verdict.Name(answer.verdict), *map(kind, changes), *move.scope])
        self.met.update(
            transaction=len(move.described) > 1,
            late_fact=move.at < self.latest,
            validate_only=move.what_if,
            new_location=any(change.add_order.HasField("new_location") for change in changes),
            waiting=answer.waiting,
            dropped=answer.verdict == pb.VERDICT_INFEASIBLE and bool(answer.released),
            admitted=bool(answer.admitted),
            moved=bool(answer.moved),
            late=bool(answer.late),
            overtime=bool(answer.overtime),
            refused_for_moves=answer.reason.code == plan_pb2.REASON_CODE_MOVES,
            minimal_conflict=answer.reason.minimal,
        )
        reasons = [answer.reason, *(entry.reason for entry in answer.released)]
        self.met.update(plan_pb2.ReasonCode.Name(reason.code) for reason in reasons)

    def advance(self, at, before, work):
        """Reads the new revision. Cycles that the changes do not reach are as they were."""
        moment, event = max(at, self.latest), self.desk.events[-1]
        expired = {name for cycle in self.cycles.values() for name in cycle.expired(moment)}
        assert (set(event.expired), event.now) == (expired, moment)
        self.met["expired"] += len(expired)
        self.latest, self.cycles = moment, dict(before)
        for number, old in before.items():
            new = self.read(number, moment)
            if number in work:
                self.cycles[number] = remembered(old, new, work[number], at)
            else:
                assert (timetable(new.plan), new.plan.unserved, new.plan.cost) == (
                    timetable(old.plan),
                    old.plan.unserved,
                    old.plan.cost,
                ), f"cycle {number} was touched"
                assert content(new.terms, old.terms) == content(old.terms, new.terms), (
                    f"cycle {number} was touched"
                )
                # A place that one cycle gains is known in all that are not over.
                self.cycles[number] = replace(old, terms=new.terms)

    def drop(self, number, names):
        self.cycles[number] = replace(self.cycles[number], dropped=self.cycles[number].dropped | names)

    def judge_acceptance(self, move, answer):
        self.advance(move.at, move.before, move.work)
        released, admitted = set(), set()
        for number, changes in move.work.items():
            old = move.before[number]
            lost = old.served & set(self.cycles[number].unserved)
            if old.terms.mission.keep_teams:
                self.drop(number, lost - self.cycles[number].carried)
            new = self.cycles[number]
            judge.check_applied(old, new, changes, move.at)
            if not move.hurried:
                judge.check_best(old, new, changes, move.options.get("engine") == "ENGINE_EXACT")
            for name in () if wanted_by(changes) else lost:
                judge.check_release_reason(old, new, changes, new.unserved[name])
            self.met.update(occasions(new.terms, new.plan) | live_occasions(old, new, changes))
            released |= lost
            admitted |= set(old.unserved) & new.served
            self.simulate(new)
        assert sorted(released) == [entry.order for entry in answer.released]
        assert sorted(admitted) == answer.admitted
        assert answer.verdict == (pb.VERDICT_REDUCED if released else pb.VERDICT_ACCEPTED)

    def judge_refusal(self, move, answer):
        proved = answer.verdict == pb.VERDICT_INFEASIBLE
        if answer.reason.code == plan_pb2.REASON_CODE_VALUE:
            assert not proved and any(judge.is_for_value(move.before[n], own) for n, own in move.work.items())
        else:
            assert proved or move.hurried, "a small mission is undecided"
        assert answer.reason.message and answer.reason.proven == proved
        first = min(move.work)
        number = self.refuting_cycle(move, answer.reason) if proved else first
        old, changes = move.before[number], move.work[number]
        alone = len(move.described) == 1 and number == move.scope.get("cycle", self.number(move.at))
        set_aside = answer.waiting or bool(answer.released)
        if set_aside or not move.hurried:
            assert set_aside == (
                alone
                and judge.is_set_aside(
                    old,
                    changes,
                    answer.reason.code in QUICK
                    and answer.reason.orders == [subject(changes[0])]
                    and not answer.reason.message.startswith("no plan"),
                )
            ), f"set aside: {set_aside}"
        if move.what_if or not set_aside:
            assert self.desk.live is move.live and (set_aside or not answer.updates)
            return
        self.advance(move.at, move.before, {number: changes})
        self.drop(number, {entry.order for entry in answer.released})
        judge.check_set_aside(old, self.cycles[number], changes, answer)
        if answer.released and not move.hurried:
            judge.check_no_room_is_left(self.cycles[number])

    def refuting_cycle(self, move, reason):
        """The first cycle in which brute force finds no plan, and in which the reason has to hold."""
        for number, cycle in self.after_facts(move).items():
            requests = of_kinds(move.work[number], REQUESTS)
            if requests and judge.refutes(cycle, requests):
                assert not (found := judge.reason_faults(cycle, requests, reason)), found
                return number
        raise AssertionError("brute force finds a plan")

    def after_facts(self, move):
        """The cycles as the facts of a refused disturbance would have left them."""
        faced = {number: move.before[number] for number in move.work}
        if facts := [change for change in move.described if not REQUESTS & set(change)]:
            disturbance = {"at": move.at, "changes": facts, **move.scope}
            request = message(pb.ReportDisturbanceRequest, disturbance=disturbance, options=move.options)
            _, commit = operations.disturb(move.live, request, HOST)
            for number, old in faced.items():
                new = self.read(number, old.moment, commit.live)
                new = remembered(old, new, facts_of(move.work[number]), move.at)
                dropped = old.served & set(new.unserved) if old.terms.mission.keep_teams else set()
                # An order that the facts alone would admit is no promise yet.
                unpromised = new.promises & set(old.unserved)
                faced[number] = replace(new, unpromised=unpromised, dropped=new.dropped | dropped)
        return faced

    def take_offers(self, at, scope, change, offers, listed=False):
        for offer in offers:
            window = {"open": offer.window.open}
            window |= {"close": offer.window.close} if offer.window.HasField("close") else {}
            taken = with_window(change, window, listed)
            print("    offer", offer.cycle, window)
            answer = self.desk.disturb(at, *taken, validate_only=True, **{**scope, "cycle": offer.cycle})
            assert answer.verdict == pb.VERDICT_ACCEPTED, f"the offer is refused: {answer.reason.message}"
            self.met["offer"] += 1

    def suggest(self):
        self.dice.aim([self.cycles[self.number(self.clock)].at(self.clock)])
        if change := self.dice.change(["add_order"]):
            print(self.clock, "suggest", change)
            fields = {"at": self.clock, "limit": 2, "options": self.desk.options, **change}
            answer = operations.suggest(self.desk.live, message(pb.SuggestWindowsRequest, **fields), HOST)
            assert answer.offers or answer.reason.message
            self.take_offers(self.clock, {}, change, answer.offers)
            self.met["suggestion"] += len(answer.offers)

    def improve(self):
        print(self.latest, "improve")
        if commit := operations.improve(self.desk.live, HOST):
            number, before = self.number(self.latest), self.cycles
            self.desk.store(commit)
            self.advance(self.latest, before, {number: []})
            old, new = before[number], self.cycles[number]
            judge.check_applied(old, new, [], self.latest)
            assert sorted(new.served - old.served) == commit.event.admitted
            assert commit.event.admitted or new.plan.cost.total < old.plan.cost.total
            self.met["improvement"] += 1

    def simulate(self, cycle):
        """At risk 0, no draw makes a visit late that the plan has on time."""
        if cycle.terms.mission.risk or not cycle.promises or self.chance.random() < 0.7:
            return
        timely = {
            (route.team, visit.order)
            for route in cycle.plan.routes
            for visit in route.visits
            if visit.order in cycle.past[route.team].ahead and not visit.lateness
        }
        risks = self.desk.simulate(cycle=cycle.plan.cycle, runs=10_000, seed=int(self.latest)).visits
        chances = {(risk.team, risk.order): risk.late_probability for risk in risks}
        assert not any(chances[visit] for visit in timely), f"late in a simulation: {chances}"
        self.met["simulation"] += 1


def shared_out(changes, cycles):
    """The changes that each cycle takes. One that means nothing in any goes to the first."""

    def applies(change, cycle):
        name, first = subject(change), cycle.terms.cycle == min(cycles)
        if kind(change) in REPORTS:
            return first
        if kind(change) == "add_order" or not name:
            return True
        return name in cycle.terms.orders and (kind(change) == "cancel_order" or name not in cycle.started)

    work = {number: [] for number in cycles}
    for change in changes:
        for number in [n for n, cycle in cycles.items() if applies(change, cycle)] or [min(cycles)]:
            work[number].append(change)
    return {number: own for number, own in work.items() if own}


def with_window(change, window, listed):
    """The changes that take up an offer. An order on the wait list is `listed`."""
    ((name, fields),) = change.items()
    if name == "add_order" and not listed:
        order = {**fields["order"], "windows": [window]}
        return [{name: {**{key: fields[key] for key in fields.keys() - {"wait_until"}}, "order": order}}]
    moved = {
        "change_window": {"order_id": fields.get("order_id") or fields["order"]["id"], "windows": [window]}
    }
    return [moved] if name in ("add_order", "change_window") else [change, moved]
