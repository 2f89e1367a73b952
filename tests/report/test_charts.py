import math
from xml.etree import ElementTree

import pytest

from mstserver.report import html_report, map_svg, schedule_svg
from tests.formats.helpers import refusal
from tests.report.days import live_day, step_of

CONCEPTS = {
    "period": 200,
    "network": {
        "locations": [{"id": "base"}, {"id": "a"}],
        "edges": [{"origin": "base", "destination": "a", "time": [8, 10, 15], "both_ways": True}],
    },
    "teams": [{"id": "u1", "start": "base", "end": "base"}],
    "orders": [
        {"id": "boiler", "location": "a", "service": [20, 20, 30], "windows": [{"open": 50, "close": 100}]}
    ],
}


def elements(svg, kind):
    """Those of a class, outside the legend."""
    root = ElementTree.fromstring(svg)
    parts = [part for top in root if top.get("class") != "key" for part in top.iter()]
    return [part for part in parts if kind in part.get("class", "").split()]


def bands(svg, kind):
    """Each band's first and last time, read off the axis, and its thickness at each."""
    (x0, t0), *_, (x1, t1) = [(float(tick.get("x")), float(tick.text)) for tick in elements(svg, "tick")]
    found = []
    for band in elements(svg, kind):
        a, b, c, d = (tuple(map(float, corner.split(","))) for corner in band.get("points").split())
        times = (round(t0 + (x - x0) * (t1 - t0) / (x1 - x0)) for x in (a[0], b[0]))
        found.append((*times, d[1] - a[1], c[1] - b[1]))
    return found


def test_the_ribbon_is_as_thick_as_its_time_is_uncertain():
    """On the concepts page's example, it widens on the way, narrows at the wait and widens again."""
    svg = schedule_svg(step_of(CONCEPTS, {"u1": ["boiler"]}))
    (out, home), (wait, laytime), [service] = (bands(svg, kind) for kind in ("travel", "wait", "service"))
    assert [band[:2] for band in (out, wait, service, home)] == [(35, 45), (45, 50), (50, 70), (70, 80)]
    crisp, widest = out[2], home[3]
    spreads = [
        17 * (end - crisp) / (widest - crisp) for band in (out, wait, service, home) for end in band[2:]
    ]
    assert spreads == pytest.approx([0, 7, 7, 0, 0, 10, 10, 17], abs=0.1)
    assert laytime[0] == 80 and laytime[3] < laytime[2]


def test_the_schedule_marks_the_past_joint_visits_and_unserved_orders():
    """A team that left at 0 is frozen at 10, and the others are not."""
    svg = schedule_svg(live_day()[1])
    assert [part.get("data-order") for part in elements(svg, "frozen") if part.get("data-order")] == ["early"]
    assert [len(joint.findall("{*}circle")) for joint in elements(svg, "joint")] == [2]
    assert [part.findtext("{*}text") for part in elements(svg, "now")] == ["now 10"]
    [unserved] = elements(svg, "unserved")
    assert unserved.findtext("{*}text") == f"never: {live_day()[1].plan.unserved[0].reason.message}"


def stops(svg):
    return {
        visit.get("data-order"): tuple(float(visit.find("{*}circle").get(axis)) for axis in ("cx", "cy"))
        for visit in elements(svg, "visit")
    }


def triangle(locations, **network):
    orders = [{"id": name, "location": name} for name in "abc"]
    content = {"network": {"locations": locations, **network}, "teams": [{"id": "u"}], "orders": orders}
    return stops(map_svg(step_of(content, {"u": "abc"})))


@pytest.mark.parametrize(
    ("axes", "points"),
    [
        (("x", "y"), [(0, 0), (4, 0), (0, 3)]),
        (("longitude", "latitude"), [(179.96, 60), (-179.96, 60), (179.96, 60.03)]),
    ],
)
def test_the_map_has_north_up_and_one_scale(axes, points):
    """Also far north, and across the date line."""
    places = [dict(zip(axes, point, strict=True), id=n) for n, point in zip("abc", points, strict=True)]
    a, b, c = triangle(places, speed=1).values()
    assert (b[1], c[0]) == (a[1], a[0]) and c[1] < a[1]
    assert (b[0] - a[0]) / (a[1] - c[1]) == pytest.approx(4 / 3, rel=0.01)


def test_without_coordinates_distances_stand_for_travel_times():
    """Times of 4, 3 and 5 make that triangle."""
    matrix = {"samples": [{"times": [0, 4, 3, 4, 0, 5, 3, 5, 0]}]}
    a, b, c = triangle([{"id": name} for name in "abc"], matrix=matrix).values()
    assert [5 * math.dist(a, end) / math.dist(b, c) for end in (b, c)] == pytest.approx([4, 3], rel=0.01)


ONE_PLACE = {"network": {"locations": [{"id": "a"}]}}
ONE_ORDER = ONE_PLACE | {"orders": [{"id": "o\x01<", "location": "a"}]}


@pytest.mark.parametrize(
    ("content", "routes", "marks"),
    [
        (ONE_PLACE, {}, 0),
        (ONE_PLACE | {"teams": [{"id": "u", "start": "a"}], "period": 5}, {}, 0),
        (ONE_ORDER, {}, 1),
        (ONE_ORDER | {"teams": [{"id": "u"}]}, {"u": ["o\x01<"]}, 1),
        (ONE_ORDER | {"teams": [{"id": "u", "shift": {"open": 1e9}}]}, {"u": ["o\x01<"]}, 1),
    ],
)
def test_a_plan_with_no_extent_is_still_well_formed(content, routes, marks):
    """No teams, no orders, no time and no distance, with an id that XML cannot hold."""
    step = step_of(content, routes)
    for svg in (schedule_svg(step), map_svg(step)):
        assert len(elements(svg, "visit") + elements(svg, "unserved")) == marks
        assert '"nan' not in svg
    assert html_report([step]).count("<svg") == 2


def test_a_report_needs_a_plan():
    """None is bad input."""
    assert "at least one plan" in refusal(html_report, [])
