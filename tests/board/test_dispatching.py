"""A dispatcher's changes, by mouse and by keyboard. Each is checked against the server."""

import pytest

import mst
from tests.board import missions
from tests.board.missions import ANN, BOB, GAS, MARKUP, PUMP, ROOF, ROUTES, TAP
from tests.board.pages import bar, caught_up, drawn_routes, fill, job, lane, routes


@pytest.fixture
def name(create):
    return create(missions.week())


@pytest.fixture
def tab(visit, client, name):
    opened = visit("", mission=name)
    caught_up(opened, client, name)
    return opened


def test_a_refused_order_is_booked_by_a_click_on_an_offer(tab, client, name):
    tab.press("n")
    tab.wait_for("#order")
    tab.type(f"Mrs New{MARKUP}")
    tab.click(".chart.map")
    fill(tab, "#order", service="60", open="08:00", close="09:30", id=f"new{MARKUP}")
    tab.click("#check")
    assert "It does not fit" in tab.wait_for("#decision.refused")
    assert tab.visible(".reason") != [""]
    assert client.get_mission(name).revision == 1
    offer = tab.visible(".offer b")[0]
    tab.click(".slots:first-of-type .offer:first-child")
    tab.wait_for("#toast", "Book Mrs New")
    booked = client.get_order(name, f"new{MARKUP}")
    opens = int(booked.order.windows[0].open)
    assert f"{opens // 60:02}:{opens % 60:02} to" in offer
    assert booked.teams and booked.order.labels == {"Customer": f"Mrs New{MARKUP}"}
    # The click was in the middle of the map, which shows x from -8 to 10 and y from -6 to 10.
    place = client.get_mission(name, cycle=booked.cycle).mission.network.locations[-1]
    assert (place.x, place.y) == pytest.approx((1, 2), abs=0.2)


def test_free_slots_a_verdict_and_the_servers_errors(tab, client, name):
    tab.click("#new")
    tab.wait_for("#order")
    fill(tab, "#order", place=TAP, service="30", id=PUMP, cycle="1")
    tab.click("#check")
    assert "Nothing was changed" in tab.wait_for("#decision.failed")
    fill(tab, "#order", id="drain", cycle="2")
    tab.click("#slots")
    tab.wait_for(".offer")
    assert tab.visible(".offer b")[:2] == ["08:00 to 10:00", "10:00 to 12:00"]
    fill(tab, "#order", open="14:00", close="15:00")
    tab.click("#check")
    assert "at about 14:00" in tab.wait_for("#decision.preview", "It fits")
    tab.click("#apply")
    tab.wait_for("#toast", "Book drain")
    booked = client.get_order(name, "drain")
    assert (booked.cycle, list(booked.order.windows)) == (2, [mst.window(840, 900)])


def test_a_drag_that_moves_another_customer_is_previewed_and_can_be_undone(tab, client, name):
    tab.drag(bar(ANN, GAS), f"{lane(BOB)} svg")
    assert f"{ANN} would go too" in tab.wait_for("#decision.preview", "cannot do it alone")
    tab.drag(bar(ANN, PUMP), f"{lane(BOB)} svg")
    tab.wait_for("#decision.preview", "pump")
    assert tab.visible("#decision .effects li") == [f"movedMr {TAP}, from {BOB} to {ANN}"]
    assert client.get_mission(name).revision == 1
    tab.click("#apply")
    tab.wait_for("#toast button")
    assert drawn_routes(tab) == routes(client.get_plan(name)) == {ANN: [TAP, ROOF, GAS], BOB: [PUMP, ROOF]}
    tab.click("#toast button")
    tab.wait_for("#decision.preview", "Undo")
    tab.click("#apply")
    tab.wait_for("#toast", "Undo:")
    caught_up(tab, client, name)
    assert drawn_routes(tab) == routes(client.get_plan(name)) == ROUTES


def test_a_job_is_dragged_to_another_day_and_back_in_the_week(tab, client, name):
    tab.drag(bar(BOB, TAP), '.tabs [data-cycle="2"]')
    tab.wait_for("#toast", "Move")
    moved = client.get_order(name, TAP)
    assert (moved.cycle, list(moved.order.windows)) == (2, [mst.window(480, 600)])
    tab.press("w")
    tab.wait_for(job(TAP, '.lane [data-cycle="2"]'))
    tab.wait_for(f'{lane(BOB)} [data-cycle="3"]', "free")
    tab.drag(job(TAP) + " .service", f'{lane(BOB)} [data-cycle="3"]')
    tab.wait_for(job(TAP, f'{lane(BOB)} [data-cycle="3"]'))
    moved = client.get_order(name, TAP)
    assert (moved.cycle, moved.teams) == (3, [BOB])


def test_a_preview_that_another_change_overtakes_is_shown_again_only_if_it_got_worse(tab, client, name):
    tab.click(f"{lane(ANN)} .head")
    tab.wait_for("#absence")
    tab.click("#absence button:first-child")
    assert f"droppedMr {GAS}" in tab.wait_for("#decision.preview")
    leak = mst.Order(id="leak", location=GAS, service=mst.ofn(20), qualifications=[GAS], cycle=1)
    client.report_disturbance(name, mst.AddOrder(order=leak))
    tab.click("#apply")
    assert "droppedleak" in tab.wait_for("#decision.preview", "The plan changed")
    assert not client.get_plan(name).routes[0].out
    client.report_disturbance(name, mst.Tick(), at=1)
    tab.click("#apply")
    tab.wait_for("#toast", "ill")
    plan = client.get_plan(name)
    assert plan.routes[0].out
    caught_up(tab, client, name)
    listed = tab.visible("#panel .item", "e.dataset.order")
    assert sorted(listed) == sorted(entry.order for entry in plan.unserved)
    assert {GAS, "leak"} <= set(listed)


def test_a_job_is_moved_by_the_keyboard_alone(tab, client, name):
    def focused():
        return tab.value("document.activeElement.dataset.order ?? document.activeElement.name")

    while not tab.value("document.activeElement.id == 'plan'"):
        tab.press("Tab")
    for key in ("ArrowDown", "ArrowRight", "ArrowDown"):
        tab.press(key)
    assert focused() == TAP
    tab.press("Enter")
    tab.wait_for("#panel:focus")
    while focused() != "team":
        tab.press("Tab")
    tab.press("ArrowUp")
    while not tab.value("document.activeElement.matches('#move button')"):
        tab.press("Tab")
    tab.press("Enter")
    tab.wait_for("#decision.preview:focus")
    tab.press("Tab")
    tab.press("Enter")
    tab.wait_for("#toast", "Move")
    assert client.get_order(name, TAP).teams == [ANN]
    tab.wait_for("#plan:focus-within")
