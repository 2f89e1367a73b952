import polyline
import pytest

from mstserver.report import map_svg
from tests.formats.helpers import refusal
from tests.report.days import step_of
from tests.report.test_charts import elements

MISSION = {
    "network": {
        "locations": [
            {"id": "base", "latitude": 0, "longitude": 9},
            {"id": "a", "latitude": 0, "longitude": 9.04},
        ],
        "speed": 1,
    },
    "teams": [{"id": "van", "start": "base", "end": "base"}],
    "orders": [{"id": "tap", "location": "a"}],
}


def with_shape(encoded):
    step = step_of(MISSION, {"van": ["tap"]})
    step.plan.routes[0].shapes.add(origin="base", destination="a", polyline=encoded)
    step.plan.map_credit = "© <b>mappers</b>"
    return step


def test_a_leg_follows_its_road_and_the_map_is_credited():
    """The way out goes north over a bridge, which the map makes room for. The way back has no shape."""
    svg = map_svg(with_shape(polyline.encode([(0, 9), (0.03, 9), (0.03, 9.04), (0, 9.04)])))
    out, back = elements(svg, "line")
    start, turn, far, end = (tuple(map(float, corner.split(","))) for corner in out.get("points").split()[:4])
    assert (turn[0], far[0], end[1]) == (start[0], end[0], start[1]) and turn[1] > 0
    assert (far[0] - turn[0]) / (start[1] - turn[1]) == pytest.approx(4 / 3, rel=0.01)
    assert "Q" in back.get("d")
    assert [credit.text for credit in elements(svg, "credit")] == ["© <b>mappers</b>"]


def test_a_shape_that_is_cut_short_is_refused():
    """It can come from a plan file."""
    assert "shapes[0].polyline" in refusal(map_svg, with_shape("_p~iF~ps|"))
