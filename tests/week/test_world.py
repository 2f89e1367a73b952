"""The simulated firm for several weeks, the benchmark's long day, and the manual's example."""

import re
from pathlib import Path

import yaml

from benchmarks import real_weeks, week
from benchmarks.load import Recorder
from benchmarks.real_weeks import play_weeks
from benchmarks.working_week import WorkingWeek, as_one_long_day
from benchmarks.world.firm import Firm
from benchmarks.world.habits import FULL
from mst.v1 import service_pb2 as pb
from mstserver import operations, search
from mstserver.formats import read_instance
from tests.week.firm import Office, as_dict


def test_every_accepted_order_is_served_once_in_its_range_or_released_by_name():
    search.prepare()
    habits = FULL._replace(fail=0.1, ill=0.05, calls=1, cancellations=0, emergencies=0)
    ledger = play_weeks(Recorder(), Firm(2, 3), habits, weeks=3, seed=1)
    assert ledger.outcomes()["served in their range"] > 40
    assert (ledger.faults, ledger.changes_of_day > 0) == ([], True)


def test_a_week_costs_what_the_same_week_does_as_one_long_day():
    firm = WorkingWeek(teams=2, days=2, orders=6, seed=1)
    missions = firm.mission(), as_one_long_day(firm.mission(), firm.cycles)
    plans = [
        operations.solve_week(pb.SolveRequest(mission=mission), operations.Host()) for mission in missions
    ]
    assert len({round(sum(plan.cost.total for plan in own), 3) for own in plans}) == 1
    assert [len(week.visited(own)) for own in plans] == [6, 6]


def test_the_manuals_week_and_its_booking_desk(tmp_path):
    mission, question = re.findall(
        r"```yaml\n(.*?)```", (Path(__file__).parents[2] / "docs/week.md").read_text(), re.S
    )
    (tmp_path / "week.yaml").write_text(mission)
    office = Office(as_dict(read_instance(tmp_path / "week.yaml").mission))
    assert office.days() == {"repair": [4], "service": [4], "check": [1, 5, 8, 12]}
    asked = yaml.safe_load(question)
    offers = office.suggest(0, asked.pop("add_order")["order"], **asked).offers
    assert (offers[0].date, offers[0].added_cost) == ("2027-03-01", 0)
    assert {offer.cycle for offer in offers} == {1, 3, 4, 5, 8, 9, 10, 11, 12}


def test_the_benchmark_of_weeks_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert real_weeks.main(["--quick"]) == 0
    assert "served in their range" in capsys.readouterr().out
