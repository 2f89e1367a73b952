from itertools import combinations

import pytest

from mstserver.report import map_svg, schedule_svg
from tests.formats.helpers import saved
from tests.report.days import large_day, live_day

MARKUP = """"'></title></text></svg></script><img src=x onerror=hit=1><script>hit=1</script>&amp;]]>"""
ORDER = "e.dataset.order"
ORDER_AND_TEAM = "[e.dataset.order, e.closest('.team').dataset.team]"


def test_stepping_highlights_what_moved(browser, show):
    """By button and by key, from the latest revision, and with the chart staying in place."""
    show(live_day())
    top = "e.getBoundingClientRect().top + scrollY"
    place = browser.visible(".schedule", top)
    assert browser.visible("h2") == ["At 20"]
    assert browser.visible(".schedule .visit.moved", ORDER_AND_TEAM) == [["late", "spare"]]
    assert browser.visible(".schedule .lost", ORDER_AND_TEAM) == [["late", "u3"]]
    assert browser.visible(".map .visit:has(.halo)", ORDER) == ["late"]
    assert browser.visible(".changes td") == ["late", "moved", "served by spare at 200, in place of u3"]

    browser.click("#earlier")
    assert browser.visible(".schedule .visit.added", ORDER_AND_TEAM) == [["new", "u2"]]
    assert browser.visible(".schedule .visit.shifted", ORDER_AND_TEAM) == [["joint", "u1"], ["joint", "u2"]]
    assert browser.visible(".changes td:last-child") == ["served by u2 at 90", "starts 10 later, at 110"]

    browser.press("ArrowLeft")
    browser.press("ArrowLeft")
    assert (browser.visible("h2"), browser.visible(".halo, .now, .changes")) == (["First"], [])
    assert browser.visible(".schedule", top) == place
    browser.press("ArrowRight")
    assert browser.visible("h2") == ["At 10"]


def test_markup_in_ids_stays_text(browser, show):
    """In every id, qualification and title, and in the search box."""
    show(live_day(MARKUP))
    assert browser.value("[typeof hit, document.images.length, document.scripts.length]") == [
        "undefined",
        0,
        1,
    ]
    assert browser.visible("h1, h2") == ["north" + MARKUP, "At 20" + MARKUP]
    assert browser.visible(".reasons td:first-child") == ["never" + MARKUP]
    browser.click("#find")
    browser.type("joint" + MARKUP)
    assert browser.visible(".visits tbody td:first-child") == ["u1" + MARKUP, "u2" + MARKUP]


@pytest.mark.parametrize("draw", [schedule_svg, map_svg])
def test_a_chart_stands_alone_in_both_themes(browser, tmp_path, draw):
    """It has its own background and styles, and markup in its ids is text there too."""
    path = saved(tmp_path, "chart.svg", draw(live_day(MARKUP)[2], live_day(MARKUP)[1]))
    for theme in ("dark", "light"):
        browser.send(
            "Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": theme}]
        )
        browser.open(path)
        reds = browser.visible(".paper, .heading", "parseInt(getComputedStyle(e).fill.slice(4))")
        assert [red > 128 for red in reds] == [theme == "light", theme == "dark"]
    assert browser.visible(".visit.moved", ORDER) == ["late" + MARKUP]
    assert browser.value("document.querySelectorAll('script, img, parsererror').length") == 0
    assert browser.requests() == [path.as_uri()]


def test_pointing_at_a_visit_lights_it_everywhere(browser, show):
    """In both charts and in the table."""
    show(live_day())
    browser.point_at("section:not([hidden]) .schedule [data-order=early] .service")
    assert browser.visible(".lit", "[e.closest('svg')?.classList[1] ?? e.localName, e.dataset.order]") == [
        [where, "early"] for where in ("schedule", "map", "tr")
    ]


def test_300_orders_stay_readable(browser, show):
    """Every visit is named, no label is tiny or on another, and every unserved order is listed."""
    show([large_day()])
    assert len(browser.visible(".schedule .visit .label")) == 300
    assert len(browser.visible(".reasons tbody tr")) == 12
    boxes = browser.visible(".label", "e.getBoundingClientRect().toJSON()")
    assert min(box["height"] for box in boxes) >= 11

    def overlap(a, b):
        # A line's box is taller than its letters.
        return abs(a["y"] - b["y"]) < 0.7 * a["height"] and a["left"] < b["right"] and b["left"] < a["right"]

    assert not [pair for pair in combinations(boxes, 2) if overlap(*pair)]
    browser.click("#find")
    browser.type("van 1")
    assert browser.visible(".map .visit.lit", ORDER) == [f"WO-{1012 + number}" for number in range(12)]


def test_a_phone_scrolls_the_charts_and_not_the_page(browser, show):
    """The charts keep a readable size."""
    show(live_day(), width=400)
    assert browser.value("document.documentElement.scrollWidth") <= 400
    assert min(browser.visible(".chart", "e.clientWidth")) >= 900
