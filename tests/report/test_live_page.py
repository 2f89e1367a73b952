"""The page of a day that has been reported on."""

from functools import cache

import mst
from mst.v1 import service_pb2 as pb
from mstserver import operations
from mstserver.formats.messages import to_message
from mstserver.report import Step
from tests.report.days import EXACT
from tests.report.test_page import MARKUP, ORDER


@cache
def reported_day():
    """Each team has one order, whose id says what becomes of it."""
    names = ["done", "active", "presumed", "failed", "cancelled", "late", "planned"]
    orders = {
        name: {"id": name, "location": "site", "service": 20, "allowed_teams": [name]} for name in names
    }
    orders["late"]["windows"] = [{"close": 45}]
    orders["planned"] |= {"windows": [{"open": 200}], "labels": {f"name{MARKUP}": f"Okafor{MARKUP}"}}
    content = {
        "grace": {"late": 60},
        "network": {
            "locations": [{"id": "base", "x": 0, "y": 0}, {"id": "site", "x": 10, "y": 0}],
            "speed": 1,
        },
        "teams": [
            {"id": name, "start": "base", "end": "base", "labels": {"phone": MARKUP}} for name in names
        ],
        "orders": list(orders.values()),
    }
    mission, host = to_message(content, mst.Mission, "mission"), operations.Host(threads=1)
    _, commit = operations.create(pb.CreateMissionRequest(mission=mission, options=EXACT), host)
    changes = [
        {"finished": {"order_id": "done"}},
        {"arrived": {"order_id": "active"}},
        {"arrived": {"order_id": "late"}},
        {"failed": {"order_id": "failed", "later": True}},
        {"cancel_order": {"order_id": "cancelled"}},
    ]
    disturbance = to_message({"at": 35, "changes": changes}, mst.Disturbance, "disturbance")
    _, commit = operations.disturb(
        commit.live, pb.ReportDisturbanceRequest(disturbance=disturbance, options=EXACT), host
    )
    mission = operations.get_mission(commit.live, pb.GetMissionRequest()).mission
    return Step(mission, operations.get_plan(commit.live, pb.GetPlanRequest()).plan, 35)


def test_each_state_of_a_visit_looks_different(browser, show):
    """That holds for its shape in both themes, for its label, and for its row."""
    show([reported_day()])
    look = "(s => [s.fill, s.fillOpacity, s.stroke, s.strokeDasharray].join())(getComputedStyle(e))"
    labels = ["✓ done", "▸ active", "presumed", "✕ failed", "cancelled", "▸ late +10", "planned"]
    assert browser.visible(".schedule .visit .label") == labels
    browser.value("document.querySelectorAll('.team').forEach(e => e.setAttribute('color', 'green'))")
    for theme in ("dark", "light"):
        browser.send(
            "Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": theme}]
        )
        assert len(set(browser.visible(".schedule .visit .service", look))) == len(labels)
    assert browser.visible(".visits .chip") == [
        *("done", "on site", "presumed done", "failed", "cancelled, perhaps after a visit"),
        *("on site", "late by 10"),
    ]
    assert browser.visible("dd")[0] == "5 of 6"


def test_labels_stay_text_and_can_be_searched(browser, show):
    """A part of a customer's name finds the order."""
    show([reported_day()])
    assert browser.value("[typeof hit, document.images.length, document.scripts.length]") == [
        "undefined",
        0,
        1,
    ]
    assert browser.visible(".visits .labelled") == [f"name{MARKUP} Okafor{MARKUP}"]
    assert browser.visible(".teams .labelled bdi") == [MARKUP] * 7
    browser.click("#find")
    browser.type("okaf")
    assert browser.visible(".visits tbody tr, .schedule .visit.lit", ORDER) == ["planned"] * 2
