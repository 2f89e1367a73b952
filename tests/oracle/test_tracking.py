"""Days on which nothing is done until a team reports it, on routes with refills, cargo and set-up."""

from collections import Counter

import pytest

from mst.v1 import disturbance_pb2
from tests.oracle import judge
from tests.oracle.fleet import FleetMaker, rules_of
from tests.oracle.occasions import live_occasions
from tests.oracle.past import by_order, governing
from tests.oracle.seeds import FIRST, ROUNDS, batches
from tests.oracle.test_live_days import begun
from tests.oracle.units import TICKS
from tests.support.desk import message

FEATURES = (
    {"fuzzy"},
    {"breaks"},
    {"joint"},
    {"fuzzy", "breaks", "shifts"},
    set(),
    {"joint", "breaks"},
    {"own_bases"},
)


def reports_due(cycle):
    """Each team's next report, with its moment at the governing durations."""
    for route in cycle.plan.routes:
        for visit in route.visits:
            report = cycle.reports.get((route.team, visit.order))
            if report and report.kind == "finished":
                continue
            crew = by_order(cycle.plan)[visit.order]
            if not report:
                yield governing(cycle.terms, visit.arrival), "arrived", route.team, visit.order
            elif all((team, visit.order) in cycle.reports for team in crew):
                yield governing(cycle.terms, visit.finish), "finished", route.team, visit.order
            break


def report(game, delay):
    """Sends the report that is due first, and returns the answer. None once all work is done."""
    due = min(reports_due(game.cycles[1]), default=None)
    if due is None:
        return None
    moment, kind, team, name = due
    game.clock = max(game.latest, moment / TICKS + delay)
    change, before = {kind: {"order_id": name, "team_id": team}}, game.cycles[1].at(game.clock)
    print(game.clock, change)
    answer, changes = game.desk.disturb(game.clock, change), [message(disturbance_pb2.Change, **change)]
    game.advance(game.clock, {1: before}, {1: changes})
    after = game.cycles[1]
    if after.terms.mission.keep_teams:
        game.drop(1, {entry.order for entry in answer.released})
    judge.check_sound(after)
    judge.check_report(before, after, changes[0], game.clock)
    judge.check_fewest_released(before, after, changes)
    for team, was in before.past.items():
        assert after.past[team].course[: len(was.course)] == was.course, f"{team} has lost a part of its past"
        judge.check_goods_stay(before, after, team)
    game.met.update(live_occasions(before, after, changes))
    return answer


def play_reported(seed, met):
    """Every other day runs to plan. On the rest, teams are late, and work comes and goes."""
    maker = FleetMaker(
        seed, rules_of(seed) | {("refills", "shipments", "setup")[seed % 3]}, FEATURES[seed % 7]
    )
    described = maker.mission() | {"period": 0, "tracking": "TRACKING_REPORTS"}
    with begun(seed, maker, described, met) as game:
        first, to_plan = game.cycles[1], seed % 2
        while answer := report(game, 0 if to_plan else maker.extra.choice([0, 0, 3, 12])):
            assert not to_plan or not answer.released
            if not to_plan and maker.extra.random() < 0.3:
                game.disturb(["add_order", "change_window", "cancel_order"])
        last = game.cycles[1]
        assert not last.promises
        assert not to_plan or first.served <= last.served


@pytest.mark.parametrize("seeds", batches(1, 15), ids=str)
def test_reported_days_keep_every_rule(seeds):
    met = Counter()
    for seed in seeds:
        play_reported(seed, met)
    if (FIRST, ROUNDS) == (0, 1):
        assert {"report beside a refill", "report with cargo on board", "report on a set-up"} <= set(met)
