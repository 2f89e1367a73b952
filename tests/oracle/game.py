"""Plays random days on one live mission, and judges every step."""

import re
from dataclasses import replace

from mst.v1 import disturbance_pb2
from mst.v1 import service_pb2 as pb
from mstserver import InvalidInput, operations
from tests.oracle import judge
from tests.oracle.amend import REPORTS, REQUESTS, content, kind, subject
from tests.oracle.cycle import Cycle
from tests.oracle.dice import WEIGHTS, Dice
from tests.oracle.terms import Terms
from tests.support.desk import BUDGET, Desk, message

PLAYED_CYCLES = 2
CONTRADICTIONS = re.compile("reported|contradict|is served by")


class Game:
    def __init__(self, maker, described, options, met):
        self.desk = Desk(described, **options)
        self.dice, self.chance, self.met = Dice(maker), maker.chance, met
        self.exact = options.get("engine") == "ENGINE_EXACT"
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
        return Cycle(Terms(answer.mission, number, answer.travel_factor), plan, moment)

    def number(self, moment):
        return moment // self.period + 1 if self.period else 1

    def play(self):
        while self.clock < self.day * (PLAYED_CYCLES if self.period else 1):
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

    def roll(self):
        """A disturbance's moment, its scope, the cycles that it reaches, and its changes."""
        chance, at, kinds, scope = self.chance, self.clock, list(WEIGHTS), {}
        if self.latest and chance.random() < 0.1:
            at = max(0, self.latest - chance.randint(1, 10))
            kinds = [name for name in kinds if name not in REQUESTS]
        first = self.number(at)
        if self.period and chance.random() < 0.1:
            first = scope["cycle"] = first + 1
            kinds = [name for name in kinds if name not in REPORTS]
        if self.period and chance.random() < 0.12:
            scope["from_now_on"] = True
        reached = [n for n in self.cycles if n == first or (n > first and "from_now_on" in scope)]
        self.dice.aim([self.cycles[n].at(max(at, self.latest)) for n in reached])
        changes = list(filter(None, (self.dice.change(kinds) for _ in range(chance.choice([1, 1, 1, 1, 2, 3])))))
        if [*map(list, changes)] == [["add_order"]] and len(reached) == 1 and chance.random() < 0.4:
            changes[0]["add_order"]["wait_until"] = at + chance.randint(0, 60)
        return at, scope, reached, changes

    def disturb(self):
        at, scope, reached, described = self.roll()
        if not described:
            return
        print(at, scope, described)
        changes = [message(disturbance_pb2.Change, **change) for change in described]
        before = {number: cycle.at(max(at, self.latest)) for number, cycle in self.cycles.items()}
        work = shared_out(changes, {number: before[number] for number in reached})
        what_if, brief = self.chance.random() < 0.1, self.chance.random() < 0.5
        standing = self.desk.live
        try:
            answer = self.desk.disturb(at, *described, validate_only=what_if, verdict_only=brief, **scope)
        except InvalidInput as error:
            assert all(CONTRADICTIONS.search(fault.message) for fault in error.faults), error
            return
        print("   ", pb.Verdict.Name(answer.verdict), "what if" * what_if, answer.reason.message)
        self.tally(at, scope, changes, answer, what_if)
        assert answer.revision == self.desk.live.revision and (self.desk.live is standing or not what_if)
        assert answer.verdict != pb.VERDICT_UNDECIDED, "a small mission is undecided"
        if answer.verdict == pb.VERDICT_INFEASIBLE:
            self.judge_refusal(at, scope, described, standing, before, work, answer, what_if)
            self.take_offers(at, scope, described[0], answer.offers, answer.waiting and not what_if)
        elif what_if:
            # The same question for real must get the same verdict.
            again = self.desk.disturb(at, *described, **scope)
            assert again.verdict == answer.verdict
            self.judge_acceptance(at, before, work, again)
        else:
            self.judge_acceptance(at, before, work, answer)

    def tally(self, at, scope, changes, answer, what_if):
        self.met.update([pb.Verdict.Name(answer.verdict), *map(kind, changes), *scope])
        self.met.update(
            transaction=len(changes) > 1,
            late_fact=at < self.latest,
            validate_only=what_if,
            new_location=any(change.add_order.HasField("new_location") for change in changes),
            waiting=answer.waiting,
            dropped=answer.verdict == pb.VERDICT_INFEASIBLE and bool(answer.released),
            admitted=bool(answer.admitted),
            minimal_conflict=answer.reason.minimal,
        )

    def advance(self, at, before, work):
        """Reads the new revision. Cycles that the changes do not reach are as they were."""
        moment = next(iter(before.values())).moment
        expired = {name for cycle in self.cycles.values() for name in cycle.expired(moment)}
        assert set(self.desk.events[-1].expired) == expired and self.desk.events[-1].now == moment
        self.met["expired"] += len(expired)
        self.latest, self.cycles = moment, dict(before)
        for number, old in before.items():
            new = self.read(number, moment)
            if number in work:
                self.cycles[number] = judge.remembered(old, new, work[number], at)
            else:
                assert new.plan == old.plan, f"cycle {number} was touched"
                assert content(new.terms) == content(old.terms), f"cycle {number} was touched"

    def drop(self, number, names):
        self.cycles[number] = replace(self.cycles[number], dropped=self.cycles[number].dropped | names)

    def judge_acceptance(self, at, before, work, answer):
        self.advance(at, before, work)
        released, admitted = set(), set()
        for number, changes in work.items():
            old, new = before[number], self.cycles[number]
            lost = old.served & set(new.unserved)
            if new.terms.mission.keep_teams:
                self.drop(number, lost)
            judge.check_applied(old, self.cycles[number], changes, at)
            if self.exact and changes == judge.of_kinds(changes, {"add_order"}):
                judge.check_cheapest(old, new, changes)
            released |= lost
            admitted |= set(old.unserved) & new.served
            self.simulate(new)
        assert sorted(released) == [entry.order for entry in answer.released]
        assert sorted(admitted) == answer.admitted
        assert answer.verdict == (pb.VERDICT_REDUCED if released else pb.VERDICT_ACCEPTED)
        if len(work) == 1 and not judge.wanted_by(changes):
            for entry in answer.released:
                judge.check_release_reason(old, self.cycles[number], changes, entry)

    def judge_refusal(self, at, scope, described, standing, before, work, answer, what_if):
        assert answer.reason.proven and answer.reason.message
        facts = [change for change in described if not REQUESTS & set(change)]
        faced = self.after_facts(at, scope, facts, standing, before, work) if facts else before
        requests = {number: judge.of_kinds(changes, REQUESTS) for number, changes in work.items()}
        refuting = (n for n, changes in requests.items() if changes and judge.refutes(faced[n], changes))
        number = next(refuting, None)
        assert number, "brute force finds a plan"
        assert not (found := judge.reason_faults(faced[number], requests[number], answer.reason)), found
        alone = len(described) == 1 and number == scope.get("cycle", self.number(at))
        trace = alone and judge.leaves_a_trace(before[number], work[number])
        assert trace == bool(answer.waiting or answer.released), "the order is set aside, or not, wrongly"
        if what_if or not trace:
            assert self.desk.live is standing and (trace or not answer.updates)
            return
        self.advance(at, before, {number: work[number]})
        self.drop(number, {entry.order for entry in answer.released})
        judge.check_set_aside(before[number], self.cycles[number], work[number], answer)

    def after_facts(self, at, scope, facts, standing, before, work):
        """The cycles as the facts of a refused disturbance would have left them."""
        disturbance = {"at": at, "changes": facts, **scope}
        request = message(pb.ReportDisturbanceRequest, disturbance=disturbance, options=self.desk.options)
        _, commit = operations.disturb(standing, request, BUDGET)
        faced = {}
        for number, changes in work.items():
            old = before[number]
            new = judge.remembered(old, self.read(number, old.moment, commit.live), judge.facts_of(changes), at)
            # An order that the facts alone would admit is no promise yet.
            faced[number] = new.without_promises(set(old.unserved))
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
            answer = operations.suggest(self.desk.live, message(pb.SuggestWindowsRequest, **fields), BUDGET)
            assert answer.offers or answer.reason.message
            self.take_offers(self.clock, {}, change, answer.offers)
            self.met["suggestion"] += len(answer.offers)

    def improve(self):
        print(self.latest, "improve")
        if commit := operations.improve(self.desk.live, BUDGET):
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
        risks = self.desk.simulate(cycle=cycle.plan.cycle, runs=10_000, seed=self.latest).visits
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
    moved = {"change_window": {"order_id": fields.get("order_id") or fields["order"]["id"], "windows": [window]}}
    return [moved] if name in ("add_order", "change_window") else [change, moved]
