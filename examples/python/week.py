"""Plans a week, books a job in one of the firm's slots, moves it, and tells the customer when to be in."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import mst
from mstserver.service import running_server

zone = ZoneInfo("Europe/London")
monday, tuesday, wednesday, thursday, friday = (date(2027, 3, 1) + timedelta(days) for days in range(5))
anchor = mst.anchor(datetime.combine(monday, time(0), zone))
now = datetime.combine(monday, time(7), zone)

shift = mst.window(time(8), time(17), anchor=anchor)
slots = [mst.window(time(8), time(12), anchor=anchor), mst.window(time(12), time(17), anchor=anchor)]
van = mst.Team(
    id="van",
    start="base",
    end="base",
    roster=mst.roster({"mon-fri": shift}, anchor=anchor),
    exceptions=[mst.roster_exception(wednesday)],
)
places = [mst.Location(id=name, x=x, y=0) for name, x in (("base", 0), ("mill", 20), ("farm", 25))]
mission = mst.Mission(
    id="north",
    anchor=anchor,
    period=24 * 60,
    horizon=7,
    tracking=mst.Tracking.TRACKING_REPORTS,
    grace=mst.Grace(late=60, overtime=30),
    max_moves=3,
    network=mst.Network(locations=places, speed=1, spread=mst.ofn(0.9, 1, 1.3)),
    teams=[van],
    orders=[
        mst.Order(id="filters", location="mill", service=mst.ofn(30), recurrence=mst.recurrence("tue")),
        mst.Order(id="boiler", location="farm", service=mst.ofn(50, 60, 90), **mst.days(monday, friday)),
    ],
)

with running_server() as address, mst.Client(address) as client:  # or the address of `mst serve`
    for plan in client.create_week(mission):
        route = plan.routes[0]
        print(plan.date, "off" if route.off else sorted(visit.order for visit in route.visits))

    tap = mst.Order(id="tap", location="farm", service=mst.ofn(20), labels={"customer": "Mrs Okafor"})
    offers = client.suggest_windows("north", tap, slots=slots, date=monday, last_date=friday, at=now).offers
    answer = client.report_disturbance("north", mst.book(tap, offers[0]), at=now)
    print("Booked for", offers[0].date, mst.Verdict.Name(answer.verdict))

    client.report_disturbance("north", mst.move("tap", thursday, windows=slots[1:]), at=now)
    job = client.get_order("north", "tap")
    print(f"{job.order.labels['customer']}: {job.expected_at.likely.ToDatetime(zone):%A at %H:%M}")
