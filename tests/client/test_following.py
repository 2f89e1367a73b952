"""Subscriptions through a day of reports, and those that follow one team or one order."""

import pytest

import mst
from tests.service.requests import create


def stops(plan, team=None, order=None):
    routes = (route for route in plan.routes if team in (None, route.team))
    return [(route.team, visit) for route in routes for visit in route.visits if order in (None, visit.order)]


def test_the_plan_is_get_plans_through_reports_and_undo(client, server):
    """Statuses change with time alone, and an undo takes a team away."""
    name = create(server.stub, orders=4, teams=2)
    updates = client.watch_plan(name)
    next(updates)
    for at, change in [
        (5, mst.Departed(order_id="o1")),
        (60, mst.Failed(order_id="o1", team_id="t0")),
        (61, mst.AddTeam(team=mst.Team(id="extra", start="p0"))),
        (None, mst.Undo()),
        (400, mst.Tick()),
    ]:
        client.report_disturbance(name, change, at=at)
        assert next(updates).plan == client.get_plan(name)


def test_following_one_team_or_order(client, server):
    """Each starts with how things stand, skips what is about others, and sees the order change teams."""
    name = create(server.stub, orders=3, teams=3)
    client.report_disturbance(name, mst.CancelOrder(order_id="o3"))
    team, order = client.watch_plan(name, team_id="t1"), client.watch_plan(name, order_id="o1")
    for revision in (2, 4):
        if revision == 4:
            client.report_disturbance(name, mst.TeamOut(team_id="t2"))
            client.report_disturbance(name, mst.PinOrder(order_id="o1", team_ids=["t1"]))
        whole, of_team, of_order = client.get_plan(name), next(team), next(order)
        assert (of_team.event.revision, stops(of_team.plan)) == (revision, stops(whole, team="t1"))
        assert (of_order.event.revision, stops(of_order.plan)) == (revision, stops(whole, order="o1"))
    assert client.get_order(name, "o1").teams == [route.team for route in of_order.plan.routes] == ["t1"]


def test_an_id_needs_its_revision(client, server):
    """Alone it could not say where to start."""
    with pytest.raises(ValueError, match="needs the after_revision"):
        next(client.watch_plan(create(server.stub), after_revision_id="a"))
