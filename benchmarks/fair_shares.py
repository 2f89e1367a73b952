"""What even workloads cost in travel, beside an equal `max_visits` for every team."""

import math
from dataclasses import asdict

import mst
import mstserver
from benchmarks import dispatch
from benchmarks.child import report, solving
from benchmarks.runner import Bench, Job, Row, mean, where
from benchmarks.tables import met, table
from benchmarks.workday import Workday
from mst.v1.mission_pb2 import WORKLOAD_SERVICE, WORKLOAD_VISITS
from mstserver import operations

MOST_EXTRA_TRAVEL = 3.0
"""In per cent."""

NO_RULE, EQUAL_CAP, EVEN_VISITS = "none", "equal max_visits", "visits within 1"
SHARES = {
    EVEN_VISITS: mst.FairShare(measure=WORKLOAD_VISITS, max_difference=1),
    "service within 30 minutes": mst.FairShare(measure=WORKLOAD_SERVICE, max_difference=1800),
    "a price of 5 on the spread of service": mst.FairShare(measure=WORKLOAD_SERVICE, price=5),
}


def run(bench: Bench) -> None:
    orders, fleets = (30, [4]) if bench.quick else (1000, [80, 100])
    limit, rules = bench.seconds(10)[0], [NO_RULE, EQUAL_CAP, *SHARES]
    jobs = [
        Job(
            "fair_shares.plan",
            {"terms": asdict(Workday(orders, teams, seed)), "rule": rule, "limit": limit},
            {"teams": teams, "rule": rule, "seed": seed},
            limit,
        )
        for teams in fleets
        for seed in bench.seeds
        for rule in rules
    ]
    rows, lines, targets = bench.run(jobs), [], []
    for teams in fleets:
        capped = mean(where(rows, teams=teams, rule=EQUAL_CAP), "travel")
        for rule in rules:
            own = where(rows, teams=teams, rule=rule)
            served, travel, visits, minutes = (
                mean(own, key) for key in ("served", "travel", "visits", "minutes")
            )
            if capped and travel:
                extra = 100 * (travel / capped - 1)
                lines.append([teams, rule, served, travel, f"{extra:+.1f}%", visits, minutes])
                if rule == EVEN_VISITS:
                    target = (
                        f"{teams} teams, {rule}: all served, with at most {MOST_EXTRA_TRAVEL:g}% more travel"
                    )
                    targets.append(
                        [target, f"{extra:+.1f}%", met(served == orders and extra <= MOST_EXTRA_TRAVEL)]
                    )
    columns = ["teams", "rule", "served", "travel, hours", f"against {EQUAL_CAP}"]
    columns += ["spread of visits", "spread of service, minutes"]
    table(columns, lines, f"Fair shares of {orders:,} orders, {limit:g} s on one core")
    table(["target", "result", ""], targets)


def plan(terms: Row, rule: str, limit: float) -> None:
    """The spreads are worked out from the routes, which are driven again without the planner."""
    day = Workday(**terms)
    mission = day.mission(day.all)
    if rule in SHARES:
        mission.fair_shares.append(SHARES[rule])
    for team in mission.teams if rule == EQUAL_CAP else ():
        team.max_visits = math.ceil(day.orders / day.teams)
    operations.warm_up()
    with solving(limit):
        made = mstserver.solve(mission, time_limit=limit, threads=1, seed=day.seed)
    sequences = dispatch.sequences_of(made)
    visits, service = list(map(len, sequences)), [sum(map(day.service, orders)) for orders in sequences]
    report(served=len(dispatch.served(dispatch.first_routes(day, sequences))), travel=made.cost.travel / 3600)
    report(visits=max(visits) - min(visits), minutes=(max(service) - min(service)) / 60)
