import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver import CannotPlan, InvalidInput, model, operations, search
from mstserver.problem.arrays import Outcome, Status
from tests.support.desk import HOST, Desk, line, message, order, sequences, solve, team

STREET = line({"base": 0, "a": 10, "b": 20, "c": -10})
CLASH = [order("a", None, (50, 70), 20), order("c", None, (50, 70), 20)]


def mission(orders, teams=None, **fields):
    return {"network": STREET, "teams": teams or [team("u")], "orders": orders, **fields}


def crowd(count):
    places = {"base": 0, **{f"p{i}": (i * 37) % 101 for i in range(count)}}
    orders = [order(f"p{i}", None, (i * 5, i * 5 + 200), 3) for i in range(count)]
    return {"network": line(places), "teams": [team(f"u{k}") for k in range(5)], "orders": orders}


@pytest.mark.usefixtures("either_engine")
def test_a_small_plan_is_proved_optimal():
    """Priority comes before the count of orders, and the count before cost."""
    small = [order("x", "c", (50, 60), 10), order("y", "c", (60, 70), 10)]
    plan = solve(mission([CLASH[0], *small]))
    assert (sequences(plan), plan.engine, plan.optimal) == ({"u": ["x", "y"]}, plan_pb2.ENGINE_EXACT, True)
    assert sequences(solve(mission([{**CLASH[0], "priority": 1}, *small]))) == {"u": ["a"]}


def test_the_search_never_claims_a_proof():
    """Its plans say where they come from, and repeat for a seed and an iteration limit."""
    plans = [solve(crowd(70), iterations=300, seed=7) for _ in range(2)]
    assert plans[0] == plans[1]
    assert (plans[0].engine, plans[0].optimal, len(plans[0].unserved)) == (plan_pb2.ENGINE_SEARCH, False, 0)


def test_a_first_large_mission_says_that_it_is_compiling(monkeypatch):
    """The note comes before any plan."""
    search.prepare()
    monkeypatch.setattr(search, "is_ready", lambda: False)
    steps = []
    operations.solve(
        message(pb.SolveRequest, mission=crowd(70), options={"iterations": 50}), HOST, steps.append
    )
    assert "Compiling" in steps[0].note


@pytest.mark.parametrize(
    ("orders", "text"),
    [
        ([order("a", needs="Z")], "mandatory order a cannot be served: no team has the qualification Z"),
        ([*CLASH, order("b")], "no plan serves the mandatory orders a, c together"),
    ],
)
def test_mandatory_orders_that_cannot_be_served_fail_with_the_reason(orders, text):
    """No plan without them is returned."""
    with pytest.raises(CannotPlan, match=text):
        solve(mission([{**item, "mandatory": True} for item in orders]))


@pytest.mark.parametrize(
    ("wanted", "terms", "code"),
    [
        ({"needs": "Z"}, {}, "QUALIFICATION"),
        ({"minTeams": 2}, {}, "TEAMS"),
        ({"window": (0, 9)}, {}, "WINDOW"),
        ({"window": (20, 25), "service": 6}, {}, "WINDOW"),
        ({}, {"shift": {"close": 19}}, "SHIFT"),
        ({}, {"maxDuration": 19}, "SHIFT"),
        ({"pickup": [2]}, {"capacity": [1]}, "CAPACITY"),
        (
            {"window": (10, 20), "service": 10},
            {"breaks": [{"duration": 5, "windows": [{"open": 12, "close": 18}]}]},
            "RULES",
        ),
    ],
)
def test_each_unserved_order_has_its_reason(wanted, terms, code):
    """The code fits the cause, and the reason is proved."""
    (entry,) = solve(mission([order("a", **wanted)], [team("u", **terms)])).unserved
    assert (plan_pb2.ReasonCode.Name(entry.reason.code), entry.reason.proven) == (f"REASON_CODE_{code}", True)


def test_a_missing_road_is_a_reason():
    """An order with no way back is unreachable."""
    edge = {"origin": "base", "destination": "a", "time": {"points": [1]}}
    (entry,) = solve(
        {**mission([order("a")]), "network": {"locations": STREET["locations"], "edges": [edge]}}
    ).unserved
    assert entry.reason.code == plan_pb2.REASON_CODE_UNREACHABLE


def test_a_callers_routes_are_adopted_only_if_they_hold():
    """A poor but valid plan stands as it is given."""
    live = Desk(mission([order("a"), order("b"), order("c")], period=500), {"u": "acb"})
    assert sequences(live.plan(7)) == {"u": list("acb")}
    assert live.plan().engine == plan_pb2.ENGINE_UNSPECIFIED
    with pytest.raises(InvalidInput, match="routes: team u serves c from 90 to 110, outside its windows"):
        Desk(mission(CLASH), {"u": "ac"})


def test_routes_that_the_checker_refuses_never_leave(monkeypatch, engines_agree_with_the_checker):
    """If both engines claimed a false plan, the verdict would be undecided and not accepted."""
    live = Desk(mission(CLASH[:1]))
    false = Outcome(Status.FEASIBLE, ((0, 1),), 2)
    for engine, name in ((search, "insert"), (search, "solve"), (model, "solve")):
        monkeypatch.setattr(engine, name, lambda *_, **__: false)
    answer = live.add(0, CLASH[1], verdict_only=True)
    assert (answer.verdict, answer.reason.proven, answer.revision) == (pb.VERDICT_UNDECIDED, False, 1)
    assert engines_agree_with_the_checker
    engines_agree_with_the_checker.clear()


def test_a_search_that_finds_nothing_proves_nothing():
    """The request is undecided, and a changed order keeps its old terms."""
    live = Desk(mission([CLASH[0], order("c")]))
    change = {"changeWindow": {"orderId": "c", "windows": [{"open": 55, "close": 60}]}}
    answer = live.disturb(0, change, options={"engine": "ENGINE_SEARCH", "timeLimit": "0.2s"})
    assert (answer.verdict, answer.revision, len(live.plan().unserved)) == (pb.VERDICT_UNDECIDED, 1, 0)


def test_a_fact_is_applied_even_with_no_time_to_think():
    """The promises that no longer hold are released, and the others stay."""
    live = Desk(
        mission([*CLASH, order("b", None, (200, 300))], [team("u"), team("v")]), {"u": "ab", "v": "c"}
    )
    request = message(pb.ReportDisturbanceRequest, disturbance={"changes": [{"teamOut": {"teamId": "v"}}]})
    answer, commit = operations.disturb(live.live, request, operations.Host(seconds=0))
    live.store(commit)
    assert (answer.verdict, len(answer.released)) == (pb.VERDICT_REDUCED, 1)
    assert "b" in sequences(live.plan())["u"]


@pytest.mark.parametrize(("gain", "published"), [(0.1, True), (0.5, False)])
def test_background_improvement_needs_a_worthwhile_gain(gain, published):
    """The detour costs 80 against 60: a quarter is saved, and the frozen leg stays."""
    orders = [order("a"), order("c"), order("b"), order("x", "a")]
    live = Desk(mission(orders, backgroundGain=gain, prices={"move": 0, "shift": 0}), {"u": "acbx"})
    live.add(1, order("y", "a"))
    commit = operations.improve(live.live, HOST)
    assert live.live.wants_improvement and bool(commit) == published
    if commit:
        live.store(commit)
        assert (commit.event.cause, live.plan().cost.total) == (pb.CAUSE_IMPROVEMENT, 60)
        assert sequences(live.plan())["u"][0] == "a"
