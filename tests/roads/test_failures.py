"""A router that is away, slow, guarded or wrong."""

import asyncio
import base64
import json
import logging
import math
import socket
import time
import traceback

import numpy as np
import pytest

from mstserver import InvalidInput, roads
from mstserver.roads import connection
from tests.roads import town
from tests.roads.missions import filled, mission_at, osrm_table, times


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(connection, "_PAUSES", (0, 0))


def failure(spec):
    mission = mission_at(town.EAST)
    with pytest.raises(roads.RouterError) as caught:
        filled(mission, spec)
    assert mission == mission_at(town.EAST)
    assert "127.0.0.1" not in "".join(traceback.format_exception_only(caught.value))
    return caught.value


def test_a_router_that_is_away():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        error = failure(f"car=osrm:http://127.0.0.1:{reserved.getsockname()[1]}")
    assert str(error) == "The router 'car' could not be reached, in 3 tries."


@pytest.mark.parametrize("hiccup", [None, (503, b"busy"), (429, b"")])
def test_a_hiccup_is_tried_again_but_not_for_ever(relay, hiccup):
    relay.fault = lambda status, body: hiccup if len(relay.asked) < 3 else (status, body)
    assert times(filled(mission_at(town.EAST), f"car=osrm:{relay.url}").network)[0, 1] > 0
    relay.asked.clear()
    relay.fault = lambda *_: hiccup
    assert "in 3 tries" in str(failure(f"car=osrm:{relay.url}"))
    assert 3 <= len(relay.asked) <= 6


def test_a_silent_router_meets_its_time_out_or_the_calls_deadline(relay):
    relay.gate.clear()
    assert "did not answer within 0.05 s" in str(failure(f"car=osrm:{relay.url},timeout=0.05"))

    async def fill():
        async with roads.Routers([f"car=osrm:{relay.url}"]) as routers:
            await routers.fill(mission_at(town.EAST), time.monotonic() + 0.1)

    with pytest.raises(roads.RouterError, match="deadline"):
        asyncio.run(fill())


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((200, b"<html>Welcome</html>"), "not JSON"),
        ((200, b"[" * 100_000), "not JSON"),
        ((200, b"[]"), "wrong form"),
        ((200, b'{"code": "Ok"}'), "wrong form"),
        ((200, b'{"code": "NoTable", "message": "No table found."}'), "NoTable: No table found."),
        ((400, b'{"code": "TooBig"}'), "even a table of one road"),
        ((414, b""), "even a table of one road"),
        ((401, b""), "credentials"),
        ((302, b""), "redirects are not followed"),
    ],
)
def test_an_answer_that_is_no_table(relay, answer, words):
    relay.fault = lambda *_: answer
    assert words in str(failure(f"car=osrm:{relay.url}"))
    assert all("/table/" in request.path for request in relay.asked)


@pytest.mark.parametrize(
    ("key", "value"),
    [("durations", value) for value in (-5, 0, None, 1e300, math.nan, "soon", [1])]
    + [("distances", value) for value in (-1, 3.4, None, 1e12)],
)
def test_a_road_that_cannot_be(relay, key, value):
    relay.alter(lambda answer: answer[key][0].__setitem__(1, value))
    failure(f"car=osrm:{relay.url}")


@pytest.mark.parametrize("key", ["durations", "distances", "sources", "destinations"])
def test_a_table_that_is_cut_short(relay, key):
    relay.alter(lambda answer: answer[key].pop())
    assert "wrong form" in str(failure(f"car=osrm:{relay.url}"))


def test_a_router_of_the_other_kind(osrm, valhalla):
    assert "'car' refused" in str(failure(f"car=valhalla:{osrm}"))
    assert "'car'" in str(failure(f"car=osrm:{valhalla}"))
    assert "No costing method found" in str(failure(f"car=valhalla:{valhalla},vehicle=sledge"))


def test_a_row_too_long_for_osrms_urls_is_split(osrm):
    """At its default limits OSRM would take the cells, and hangs up on the URL."""
    many = [(east, 0) for east in np.linspace(0, 1000, 1900)]
    points = np.array([complex(*town.point(position)) for position in many])

    async def row():
        async with roads.Routers([f"car=osrm:{osrm}"]) as routers:
            return await routers._routers["car"].table(points[:1], points)

    assert asyncio.run(row())[0, 0, ::100] == pytest.approx(osrm_table(osrm, many[::100])[0][0])


def test_credentials_reach_the_router_and_nothing_else(relay, caplog):
    caplog.set_level(logging.DEBUG)
    spec = f"car=osrm:{relay.url.replace('//', '//ann:hunter%402@')}?key=s3cret"
    filled(mission_at(town.EAST), spec)
    assert relay.asked[0].authorization == "Basic " + base64.b64encode(b"ann:hunter@2").decode()
    assert "?key=s3cret&" in relay.asked[0].path
    echoes = [
        json.dumps({"code": "Bad", "message": text}).encode() for text in ("no key s3cret", "hunter@2", spec)
    ]
    for answer in [None, (500, spec.encode()), (200, spec.encode()), *((400, echo) for echo in echoes)]:
        relay.fault = lambda *_, answer=answer: answer
        told = "".join(traceback.format_exception(failure(spec))) + caplog.text
        assert "s3cret" not in told and "hunter" not in told


@pytest.mark.parametrize(
    "spec",
    [
        "http://ann:s3cret@HOST",
        "car=http://ann:s3cret@HOST",
        "car=osrm:ann:s3cret@HOST",
        "car=osrm:ftp://ann:s3cret@HOST",
        "car=osrm:http://ann:s3cret/@HOST",
        "car=osrm:http://ann:s3cret#@HOST",
        "car=map:http://ann:s3cret@HOST/town.osm.pbf",
        "car=osrm:http://HOST,key=s3cret",
        "car=osrm:http://HOST,snap=s3cret",
        "car=osrm:http://HOST,timeout=0",
        "car=osrm:http://HOST,vehicle=../s3cret",
        "car=map:nowhere.osm.pbf",
    ],
)
def test_a_wrong_spec_is_refused_without_being_quoted(spec, osrm):
    with pytest.raises(InvalidInput, match="--router") as caught:
        roads.Routers([spec.replace("HOST", osrm.removeprefix("http://"))])
    assert "s3cret" not in str(caught.value)


def test_a_name_is_given_once(osrm):
    with pytest.raises(InvalidInput, match="twice"):
        roads.Routers([f"car=osrm:{osrm}"] * 2)
