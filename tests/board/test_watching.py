"""The board shows what the server holds, in Chromium."""

import math
from datetime import datetime, time, timedelta

import pytest

import mst
from tests.board import missions
from tests.board.conftest import SECRETS
from tests.board.missions import ANN, BOB, GAS, MARKUP, MONDAY, PUMP, ROOF, ROUTES, TAP, ZONE
from tests.board.pages import bar, caught_up, drawn_routes, fill, job, lane, routes


def kinds(tab, team, order):
    return [set(names.split()) for names in tab.visible(job(order, lane(team)), "e.getAttribute('class')")]


def test_a_day_is_followed_through_its_statuses_and_troubles(visit, create, client):
    name = create(missions.week(tracking="TRACKING_REPORTS", grace=mst.Grace(late=60)))
    tab = visit("", mission=name)
    caught_up(tab, client, name)
    assert drawn_routes(tab) == ROUTES
    assert tab.visible("#panel .calm") == ["Nothing is late, at risk or unserved."]
    assert tab.visible(".tabs .today") == [f"Mon {MONDAY.day} {MONDAY:%b}"]

    arrivals = mst.Arrived(order_id=PUMP), mst.Arrived(order_id=TAP)
    client.report_disturbance(name, *arrivals, at=490)
    client.report_disturbance(name, mst.Failed(order_id=TAP, later=True), at=520)
    client.report_disturbance(name, mst.Overrun(order_id=PUMP, remaining=mst.ofn(200)), at=540)
    caught_up(tab, client, name)
    assert "active" in kinds(tab, ANN, PUMP)[0]
    assert "failed" in kinds(tab, BOB, TAP)[0]
    assert "late" in kinds(tab, BOB, ROOF)[0]
    assert tab.visible(".ruler .now text") == ["09:00"]
    late = round(client.get_order(name, ROOF).lateness)
    assert f"{late} min past its window, 11:00 to 12:40" in tab.wait_for(job(ROOF, "#panel"))
    assert f"could not finish Mr {TAP}" in tab.wait_for("#activity")
    tab.wait_for(".van", f"{ANN}: at {PUMP}")

    position = mst.Position(team_id=BOB, location=mst.Location(x=3, y=9))
    client.report_disturbance(name, position, at=545)
    tab.wait_for(".van", "reported here at 09:05")

    tab.click(bar(ANN, GAS))
    details = tab.wait_for("#panel", "Window")
    for text in (f"Mr {GAS}", f"1 {GAS}", f"Notes{MARKUP}Ring twice{MARKUP}", "13:00 to 15:00"):
        assert text in details


def test_what_is_at_risk_or_unserved_is_listed(visit, create, client):
    mission = missions.week()
    mission.orders[0].windows[0].close = 557  # the pump ends at 555 if it goes slowly
    mission.orders.add(id="moon", location=PUMP, qualifications=["rocketry"], cycle=1)
    name = create(mission)
    tab = visit("", mission=name)
    assert "2 min to spare" in tab.wait_for(job(PUMP, "#panel"), "at risk")
    assert tab.wait_for(job("moon", "#panel"), "unserved")
    assert len(tab.visible("#panel .item")) == 2
    tab.press("/")
    tab.type("MR ROOF")
    tab.wait_for("#panel", "1 job found")
    assert tab.visible("#plan .found", "e.dataset.order") == [ROOF, ROOF]


def test_a_window_on_the_calendar_and_a_lane_that_is_scrolled_into_sight(visit, create, client):
    mission = missions.week()
    mission.teams.extend(mst.Team(id=f"spare {number}", max_visits=0) for number in range(40))
    mission.teams.add(id="last", start=PUMP, end=PUMP)
    name = create(mission)
    windows = [
        mst.window(
            *(datetime.combine(MONDAY, time(hour), ZONE) + timedelta(days=day) for hour in hours),
            anchor=mission.anchor,
        )
        for day, hours in ((1, (9, 11)), (2, (14, 16)))
    ]
    order = mst.Order(id="survey", location=PUMP, service=mst.ofn(30), windows=windows, pinned_teams=["last"])
    client.report_disturbance(name, mst.AddOrder(order=order))
    cycle = client.get_order(name, "survey").cycle
    tab = visit("", mission=name, cycle=cycle)
    tab.wait_for(lane("last"))
    tab.point_at(f"{lane('last')} .head")
    tab.wait_for(job("survey"), {2: "Window 09:00 to 11:00", 3: "Window 14:00 to 16:00"}[cycle])


def test_plain_numbers_and_no_coordinates(visit, create, client):
    """The dispatcher moves the time on, visits are presumed, and distances on the map stand for times."""
    name = create(missions.mission("none"))
    tab = visit("", mission=name)
    tab.wait_for("#time")
    fill(tab, "#time", now="570")
    tab.click("#time button")
    tab.wait_for(".ruler .now", "570")
    assert client.get_mission(name).now == 570
    assert "presumed" in kinds(tab, ANN, PUMP)[0]
    assert "2 presumed done" in tab.wait_for("#figures")
    spot = "[e.parentNode.dataset.order, [e.cx.baseVal.value, e.cy.baseVal.value]]"
    spots = dict(tab.visible("#map .stop", spot))
    ratio = math.dist(spots[PUMP], spots[GAS]) / math.dist(spots[TAP], spots[ROOF])
    assert ratio == pytest.approx(math.hypot(18, 6) / math.hypot(6, 2), rel=0.02)


def test_two_boards_outlast_a_restart_and_tiles_need_a_source(visit, create, client, server):
    name = create(missions.week("earth"))
    first, second = visit("", mission=name), visit("", mission=name, view="week")
    for tab in (first, second):
        tab.wait_for("#connection", "Live")
        caught_up(tab, client, name)
    assert first.visible("#map image") == []
    first.click(bar(ANN, GAS))
    first.wait_for("#cancel")
    first.click("#cancel")
    first.wait_for("#apply")

    server.kill()
    for tab in (first, second):
        tab.wait_for("#connection", "Disconnected")
        tab.wait_for(".outage", "out of date")
    first.click("#apply")
    first.wait_for("#decision", "did not answer")
    server.settings |= {"map_tiles": server.url + "/icon.svg?{z}/{x}/{y}", "map_credit": f"Maps{MARKUP}"}
    server.start()
    first.click("#decision .primary")
    first.wait_for("#toast", "Cancel")
    client.report_disturbance(name, mst.move(TAP, MONDAY + timedelta(days=1)))
    for tab in (first, second):
        assert caught_up(tab, client, name) == 3
        assert (tab.visible("#connection"), tab.visible(".outage")) == (["Live"], [])
    assert drawn_routes(first) == routes(client.get_plan(name, cycle=1))
    second.wait_for(job(TAP, '.lane [data-cycle="2"]'))
    assert second.visible(job(GAS)) == []

    third = visit("", mission=name)
    assert third.wait_for(".credit", "Maps") == f"Maps{MARKUP}"
    zoom, x, y = map(int, third.visible("#map image", "e.getAttribute('href')")[0].split("?")[1].split("/"))
    # The mission lies where the equator meets the meridian, in the middle of the tiles.
    assert zoom > 7 and abs(x - 2 ** (zoom - 1)) <= 3 and abs(y - 2 ** (zoom - 1)) <= 2

    client.delete_mission(name)
    third.wait_for("#connection", "Stopped")


def test_signing_in_and_choosing_a_mission(visit, create):
    names = [create(missions.mission()) for _ in range(2)]
    tab = visit("", who=None)
    for secret, expected in (("not-the-secret-0123456789", "does not know"), (SECRETS["reader"], "Choose")):
        tab.wait_for("[name=token]")
        tab.click("[name=token]")
        tab.value("document.activeElement.select()")
        tab.type(secret)
        tab.press("Enter")
        tab.wait_for(".notice", expected)
    assert tab.visible(".item") == sorted(names)
    tab.click(".item:last-child")
    tab.wait_for(".lane")
    tab.click(bar(ANN, GAS))
    tab.wait_for("#panel", "Window")
    assert tab.visible("#cancel, #move, #undo") == []
    assert "secret" not in tab.value("location.href")
