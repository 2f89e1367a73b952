"""The booking desk, and the offers that come with a refusal."""

import pytest

from mst.v1 import plan_pb2
from mst.v1 import service_pb2 as pb
from mstserver.planning import desk
from tests.week.firm import FRI, MON, SAT, SUN, THU, TUE, WED, Office, change, firm, hours, job, moment, team

AM, PM = hours(8, 12), hours(12, 17)


def slots(answer):
    return [(offer.cycle, offer.window.open // 60, offer.added_cost) for offer in answer.offers]


@pytest.fixture(params=["small", "as if large"])
def either_size(request, monkeypatch):
    if request.param == "as if large":
        monkeypatch.setattr(desk, "_LARGE", 0)
        monkeypatch.setattr(desk, "_FEW_TEAMS", 0)


def test_the_firms_slots_come_with_dates_cheapest_first_and_inside_the_roster():
    half_day = team("T1", exceptions=[{"cycle": FRI, "shift": hours(8, 13)}])
    office = Office(firm([job("east", THU, at="far"), job("full", WED, 500)], [half_day]))
    answer = office.suggest(moment(TUE, 13), job("x", at="far"), slots=[AM, PM], lastDate="2027-03-08")
    assert slots(answer) == [(THU, 8, 0), (THU, 12, 0), (FRI, 8, 200), (8, 8, 200), (8, 12, 200)]
    first = answer.offers[0]
    assert (first.date, first.open_at.ToJsonString(), first.teams) == (
        "2027-03-04",
        "2027-03-04T08:00:00Z",
        ["T1"],
    )
    for offer in answer.offers:
        order = job("x", at="far", date=offer.date, window=(offer.window.open, offer.window.close))
        booked = office.add(moment(TUE, 13), order, validate_only=True)
        assert booked.updates[0].cost.total - office.plan(offer.cycle).cost.total == offer.added_cost


def test_a_slot_is_offered_if_a_flexible_job_can_give_way():
    office = Office(firm([job("loose", (TUE, WED), 500, delayCost=7)]))
    assert slots(office.suggest(0, job("x"), slots=[AM], cycle=TUE)) == [(TUE, 8, 27)]


def test_the_orders_own_range_windows_and_price_of_delay_count():
    order = job("x", (TUE, THU), delayCost=5, windows=[PM])
    assert slots(Office(firm()).suggest(0, order, slots=[AM, PM])) == [
        (TUE, 12, 20),
        (WED, 12, 25),
        (THU, 12, 30),
    ]


def test_a_weekend_has_no_slots_and_says_why():
    answer = Office(firm()).suggest(0, job("x"), slots=[AM], cycle=SAT, lastCycle=SUN)
    assert (list(answer.offers), answer.reason.code) == ([], plan_pb2.REASON_CODE_DAY_OFF)


@pytest.mark.usefixtures("either_size")
def test_slots_of_a_width_stay_inside_the_shift():
    offers = Office(firm()).suggest(moment(FRI, 15), job("x"), width=120, cycles=4, limit=20).offers
    assert {offer.cycle for offer in offers} == {FRI, 8}
    assert all(480 <= offer.window.open < offer.window.close <= 1020 for offer in offers)


def test_overtime_that_was_forced_on_a_team_is_not_offered_to_customers():
    jobs = [job("long", MON, 450, window=(480, 960)), job("last", MON, 30, window=(960, 1100))]
    office = Office(firm(jobs, ["T1", "T2"], grace={"overtime": 60}, keep_teams=True))
    answer = office.disturb(moment(MON, 15), {"overrun": {"orderId": "long", "remaining": {"points": [100]}}})
    assert answer.overtime
    offers = office.suggest(moment(MON, 15), job("x", minutes=10), width=180, cycles=1).offers
    assert max(offer.window.close for offer in offers) == 17 * 60


@pytest.mark.usefixtures("either_size")
def test_an_offer_neither_opens_in_the_past_nor_outside_the_shifts():
    office = Office(firm([job("long", MON, 200)], [team("T1", roster=[])]))
    answer = office.add(moment(MON, 10), job("x", window=(0, 700)))
    assert [(o.cycle, o.window.open, o.window.close) for o in answer.offers] == [
        (MON, 600, 750),
        (TUE, 480, 700),
    ]


@pytest.mark.usefixtures("either_size")
def test_a_refused_move_is_offered_the_next_day_with_room():
    office = Office(firm([job("x", MON), job("full", THU, 500), job("fuller", FRI, 500)]))
    (offer,) = office.disturb(0, change("x", cycle=THU)).offers
    assert (offer.date, offer.added_cost) == ("2027-03-08", 0)
    assert office.disturb(0, change("x", date=offer.date)).verdict == pb.VERDICT_ACCEPTED
