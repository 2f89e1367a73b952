"""Small missions with markup in every id and label. The exact engine plans them, so nothing is compiled."""

from datetime import date, datetime, time, timedelta
from itertools import count
from zoneinfo import ZoneInfo

import mst

MARKUP = """ <img src=x onerror="window.hacked=1">'&amp;"""
ANN, BOB, BASE, PUMP, TAP, ROOF, GAS = (
    name + MARKUP for name in ("ann", "bob", "base", "pump", "tap", "roof", "gas")
)
ZONE = ZoneInfo("Asia/Kolkata")
MONDAY = date.today() + timedelta(days=14 - date.today().weekday())
ROUTES = {ANN: [PUMP, ROOF, GAS], BOB: [TAP, ROOF]}
_POINTS = {BASE: (0, 0), PUMP: (10, 0), TAP: (0, 10), ROOF: (6, 8), GAS: (-8, -6)}
_numbers = count()


def mission(places="plane", **settings):
    """The pump and the tap need a team each at the same time, the roof needs both, and only Ann does gas."""

    def order(name, minutes, window, **terms):
        labels = {"Customer": f"Mr {name}", f"Notes{MARKUP}": f"Ring twice{MARKUP}"}
        service, windows = mst.ofn(minutes - 5, minutes, minutes + 5), [mst.window(*window)]
        cycle = 1 if settings.get("horizon") else 0
        return mst.Order(
            id=name, location=name, service=service, windows=windows, labels=labels, cycle=cycle, **terms
        )

    def team(name, can):
        hours, labels = mst.window(480, 1020), {"Name": f"Dear {name}"}
        return mst.Team(id=name, qualifications=can, start=BASE, end=BASE, shift=hours, labels=labels)

    return mst.Mission(
        id=f"firm-{next(_numbers)}{MARKUP}",
        network=_network(places),
        teams=[team(ANN, [GAS]), team(BOB, [])],
        orders=[
            order(PUMP, 60, (480, 600)),
            order(TAP, 60, (480, 600)),
            order(ROOF, 30, (660, 760), min_teams=2),
            order(GAS, 40, (780, 900), qualifications=[GAS]),
        ],
        **settings,
    )


def week(places="plane", **settings):
    """It begins on a Monday to come, so its time is that of its latest report."""
    anchor = mst.anchor(datetime.combine(MONDAY, time(), ZONE))
    return mission(places, anchor=anchor, period=1440, horizon=3, **settings)


def today():
    """By the real clock, which stands at minute 485 of the mission."""
    start = datetime.now(ZONE).replace(microsecond=0) - timedelta(minutes=485)
    return mission(anchor=mst.anchor(start), tracking="TRACKING_REPORTS", server_clock=True)


def _network(places):
    def location(name, x, y):
        fields = {"plane": {"x": x, "y": y}, "earth": {"latitude": y / 111, "longitude": x / 111}, "none": {}}
        return mst.Location(id=name, labels={"Address": f"1 {name}"}, **fields[places])

    locations = [location(name, *point) for name, point in _POINTS.items()]
    if places != "none":
        return mst.Network(locations=locations, speed=1)
    points = [complex(*point) for point in _POINTS.values()]
    return mst.Network(locations=locations, matrix=mst.matrix([[abs(a - b) for b in points] for a in points]))
