"""The technician's page, with a token that is limited to one team."""

import time

import mst
from tests.board import missions
from tests.board.missions import ANN, BOB, GAS, MARKUP, PUMP, ROOF, TAP
from tests.board.pages import caught_up, job
from tests.support.servers import wait_until

PHONE = (390, 800)
# The server gets each report, and the phone never hears its answer.
LOSE_ANSWERS = """{
  const fetchWell = fetch;
  window.lost = 0;
  window.fetch = async (path, options) => {
    const answer = await fetchWell(path, options);
    if (!path.endsWith("ReportDisturbance")) return answer;
    window.lost++;
    throw new TypeError("Failed to fetch");
  };
}"""


def set_offline(tab, offline):
    speeds = {"latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}
    tab.send("Network.emulateNetworkConditions", offline=offline, **speeds)


def test_a_technicians_day(visit, create, client):
    name = create(missions.week(tracking="TRACKING_REPORTS"))
    client.report_disturbance(name, mst.Tick(), at=480)
    tab = visit("phone", "ann", PHONE)
    card = tab.wait_for(".job.open")
    for text in (f"Mr {PUMP}", f"1 {PUMP}", f"Ring twice{MARKUP}", "08:00 to 10:00"):
        assert text in card
    assert tab.visible(".job", "e.dataset.order") == [PUMP, ROOF, GAS]
    tab.wait_for(job(ROOF, "ol"), f"with {BOB}")
    assert tab.value("document.documentElement.scrollWidth") <= PHONE[0]

    status = mst.VisitStatus
    steps = {
        "departed": (480, status.VISIT_STATUS_EN_ROUTE),
        "arrived": (490, status.VISIT_STATUS_IN_PROGRESS),
        "finished": (540, status.VISIT_STATUS_DONE),
    }
    for kind, (moment, expected) in steps.items():
        client.report_disturbance(name, mst.Position(team_id=ANN, location={"id": PUMP}), at=moment)
        caught_up(tab, client, name)
        tab.click(f"[data-report={kind}]")
        wait_until(lambda: client.get_order(name, PUMP).status == expected)  # noqa: B023
        assert client.get_order(name, PUMP).reported
    tab.wait_for(job(ROOF, "ol") + ".open")

    client.report_disturbance(name, mst.CancelOrder(order_id=GAS))
    assert f"No longer yours today: Mr {GAS}" in tab.wait_for("#news")
    time.sleep(0.7)  # a tap sooner after "Finished" is taken for the same finger
    tab.click("[data-report=why]")
    tab.wait_for(".reasons")
    tab.click("[data-report=later]")
    tab.wait_for(job(ROOF, "ol") + ".closed", "failed")
    wait_until(
        lambda: status.VISIT_STATUS_FAILED in [v.status for v in client.get_plan(name).routes[0].visits]
    )
    assert TAP not in tab.value("document.body.innerHTML")


def test_a_tap_that_is_sent_again_counts_once_and_keeps_its_moment(visit, create, client):
    mission = missions.today()
    name = create(mission)
    tab = visit("phone", "ann", PHONE)
    tab.wait_for(".job.open")
    # The phone's clock is an hour fast, and a report from the future would be refused.
    tab.value("{ const now = Date.now; Date.now = () => now() + 3_600_000; }")
    client.report_disturbance(name, mst.CancelOrder(order_id=GAS))
    tab.wait_for("#news")
    before = client.get_mission(name).revision

    set_offline(tab, True)
    tab.wait_for("#connection", "Disconnected")
    earliest = time.time()
    tab.click("[data-report=arrived]")
    tab.click("[data-report=arrived]")
    latest = time.time()
    tab.wait_for("#unsent", "1 report")
    assert "on site" in tab.wait_for(".job.open", "not sent yet")

    tab.value(LOSE_ANSWERS)
    set_offline(tab, False)
    wait_until(lambda: tab.value("window.lost") >= 2)
    tab.send("Page.reload")
    wait_until(lambda: tab.value("!window.lost && Object.keys(localStorage).join() == 'token'"))
    tab.wait_for(".job.open", "on site")
    assert client.get_mission(name).revision == before + 1
    arrival = client.get_plan(name).routes[0].visits[0].arrival_at.likely.ToMilliseconds() / 1000
    # The server's clock is known to a second, and the page's is read to a second.
    assert earliest - 2.5 <= arrival <= latest + 0.5


def test_with_no_calendar_the_technician_gives_the_time(visit, create, client):
    name = create(missions.mission())
    tab = visit("phone", "desk", PHONE)
    tab.wait_for(".notice", "Who are you?")
    tab.click(".item:last-child")
    tab.wait_for(job(TAP, "ol") + ".open")
    tab.value("document.getElementById('moment').value = 495")
    tab.click("[data-report=arrived]")
    wait_until(lambda: client.get_order(name, TAP).reported)
    assert set(client.get_plan(name).routes[1].visits[0].arrival.points) == {495}

    tab.value("document.getElementById('moment').value = -1")
    tab.click("[data-report=finished]")
    assert "was not recorded" in tab.wait_for(".refusal")
    tab.wait_for(job(TAP, "ol") + ".open", "on site")
