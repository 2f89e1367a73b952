"""Profiles, distances, rush hours and slow areas."""

import random

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict

from mst.v1 import mission_pb2
from mst.v1 import service_pb2 as pb
from mstserver.domain.errors import InvalidInput
from mstserver.domain.geometry import Points, SlowArea
from mstserver.domain.mission import Break, Window
from mstserver.domain.traffic import RushHour, Traffic
from mstserver.schedule.passes import earliest_ready, latest_free, misses_break
from tests.fleet_rules.helpers import PLACES, checked, given, mission, slowest
from tests.support.desk import Desk, line, message, ofn, order, sequences, solve, team, visit

HALF_SPEED = [{"open": 60, "close": 90, "speed_factor": 0.5}]


def test_each_team_drives_on_its_own_profile():
    closed = {"origin": "base", "destination": "a", "closed": True, "profile": "bike"}
    network = {
        **line(PLACES),
        "profiles": [{"id": "bike", "speed": 2}, {"id": "unused", "speed": 9}],
        "edges": [closed],
    }
    teams = [team("car", max_visits=1), team("bike", profile="bike", max_visits=1)]
    desk = Desk(mission(order("a"), order("b"), teams=teams, network=network))
    assert sequences(desk.plan()) == {"car": ["a"], "bike": ["b"]} and desk.plan().cost.total == 40
    roads = desk.live.state.day(1).network.roads
    assert roads["bike"]._cached and not roads["unused"]._cached


def test_distances_and_tolls_come_beside_the_times():
    matrix = {"samples": [{"times": [0, 10, 10, 0]}], "distances": [0, 3, 4.5, 0], "tolls": [0, 0, 2, 0]}
    network = {"locations": [{"id": "base"}, {"id": "a"}], "matrix": matrix}
    van = team("u", costs={"driving": 0, "distance": 2}, speed_factor=2)
    plan = solve(mission(order("a"), teams=[van], network=network, resolution=0.5))
    assert (plan.routes[0].distance, plan.cost.total, plan.cost.travel) == (7.5, 17, 10)


def test_what_get_mission_returns_is_valid_input_after_a_place_is_added_to_a_matrix():
    matrix = {"samples": [{"times": [0, 10, 10, 0]}], "distances": [0, 3, 3, 0]}
    network = {"locations": [{"id": "base"}, {"id": "a"}], "matrix": matrix}
    desk = Desk(mission(order("a"), teams=[team("u", costs={"distance": 1})], network=network))
    roads = [{"origin": end, "destination": "b", "time": ofn(7), "both_ways": True} for end in ("base", "a")]
    request = {"order": order("b"), "new_location": {"id": "b"}, "edges": roads}
    with pytest.raises(InvalidInput, match="counts distance"):
        desk.disturb(0, {"add_order": request})
    desk.disturb(0, {"add_order": {**request, "edges": [{**road, "distance": 1} for road in roads]}})
    desk.disturb(0, {"change_travel": {"edges": [{**roads[0], "time": ofn(8)}]}})
    assert solve(MessageToDict(desk.mission())).cost == desk.plan().cost
    assert desk.plan().cost.total == 25 + 5


def test_what_get_mission_returns_has_the_rules_of_teams_and_orders_that_were_added():
    van = team(
        "v",
        profile="bike",
        type="senior",
        costs={"driving": 0, "distance": 1, "service": 2, "working": 3, "overtime": 4, "finish": 5},
        breaks=[{"duration": 1, "if_back_after": 900, "if_longer_than": 800, "max_load": [7]}],
        refills=[{"location": "a", "duration": ofn(1, 2, 3), "windows": [{"open": 5, "close": 50}]}],
        max_distance=99.5,
        max_driving=98,
        max_overtime=0,
        max_refills=2,
        leave_late=True,
        stock=[1.5],
    )
    by_team = {"service_by_team": {"senior": ofn(4)}, "setup_by_team": {"u": ofn(1, 2, 3)}}
    job = order("b", setup=ofn(2), release=0, value=500, preferred_teams=["v"], preference_cost=3, **by_team)
    link = {"first": "a", "second": "b", "only_if": True}
    desk = Desk(mission(order("a"), network={**line(PLACES), "profiles": [{"id": "bike", "speed": 1}]}))
    desk.disturb(0, {"add_team": {"team": van}}, {"add_order": {"order": job, "links": [link]}})
    returned = desk.mission()
    assert returned.teams[1] == message(mission_pb2.Team, **van)
    assert returned.orders[1] == message(mission_pb2.Order, **job)
    assert list(returned.links) == [message(mission_pb2.Link, **link)]


def drive_by_minutes(free, travel, rush_hours, breaks):
    """A team that rests as soon as it may, and otherwise drives. Returns when it has done both."""
    minute, left, breaks = free, 100 * travel, list(breaks)
    while left > 0 or breaks:
        if breaks and minute >= breaks[0].windows[0].open:
            minute += breaks.pop(0).duration
        else:
            left -= next((speed for opening, close, speed in rush_hours if opening <= minute < close), 100)
            minute += 1
    return minute


def random_day(draw):
    moments = sorted(draw.sample(range(200), 6))
    rush_hours = [RushHour(moments[i], moments[i + 1], draw.choice([10, 35, 50, 130])) for i in (0, 1, 4)]
    openings = sorted(draw.sample(range(150), draw.randrange(3)))
    return rush_hours, [
        Break(draw.randint(1, 20), (Window(at, at + draw.randint(45, 300)),)) for at in openings
    ]


def test_the_passes_agree_with_a_drive_minute_by_minute():
    draw = random.Random(1)
    for _ in range(150):
        (rush_hours, breaks), travel, ready = random_day(draw), draw.randrange(60), draw.randrange(260)
        traffic = Traffic.of(rush_hours)
        possible = [free for free in range(ready + 1) if not misses_break(free, breaks)]
        for free in possible[::17]:
            assert earliest_ready(free, travel, traffic, breaks) == drive_by_minutes(
                free, travel, rush_hours, breaks
            )
        in_time = [free for free in possible if earliest_ready(free, travel, traffic, breaks) <= ready]
        assert max(-1, latest_free(ready, travel, traffic, breaks)) == max(in_time, default=-1)


@pytest.mark.parametrize("seed", range(40))
def test_every_sample_of_a_schedule_agrees_with_a_drive_minute_by_minute(seed):
    draw = random.Random(seed)
    rush_hours, breaks = random_day(draw)
    leave, times = draw.randrange(40), sorted(draw.choices(range(1, 70), k=4))
    network = {
        "locations": [{"id": "base"}, {"id": "a"}],
        "edges": [{"origin": "base", "destination": "a", "time": ofn(*times)}],
        "rush_hours": [{"open": a, "close": b, "speed_factor": speed / 100} for a, b, speed in rush_hours],
    }
    rests = [{"duration": b.duration, "windows": [{"open": b.windows[0].open}]} for b in breaks]
    van = {"id": "u", "start": "base", "shift": {"open": leave}, "breaks": rests}
    described = mission(order("a", window=(0, 999)), teams=[van], network=network, resolution=1)
    answer = checked(described, given("u", *["break"] * len(breaks), "a"))
    assert not answer.violations
    planned = visit(answer.plan, "a")
    assert list(planned.start.points) == [drive_by_minutes(leave, time, rush_hours, breaks) for time in times]


def test_slack_counts_the_rush_hour_that_a_delay_runs_into():
    orders = order("a", service=10), order("d", window=(0, 95))
    plan = checked(
        mission(*orders, network={**line(PLACES), "rush_hours": HALF_SPEED}), given("u", "a", "d")
    ).plan
    assert visit(plan, "a").slack == 30 and slowest(visit(plan, "d").start) == 50


def test_a_team_leaves_early_enough_for_the_rush_hour():
    plan = solve(mission(order("c", window=(95, 95)), network={**line(PLACES), "rush_hours": HALF_SPEED}))
    assert slowest(plan.routes[0].take_off) == 50 and plan.cost.total == 60


def test_refusals_offers_and_simulations_know_the_rush_hours():
    network = {**line(PLACES), "rush_hours": HALF_SPEED}
    desk = Desk(mission(teams=[team("u", shift={"open": 50})], network=network))
    refusal = desk.add(0, order("c", window=(0, 94)))
    assert "earliest possible finish is 95" in refusal.reason.message and refusal.offers[0].window.close == 95
    desk.add(0, order("c", window=(0, 95)))
    assert desk.simulate(runs=3).visits[0].mean_start == 95


def test_new_rush_hours_leave_the_leg_under_way_alone():
    desk = Desk(mission(order("b"), order("d")), {"u": ["b", "d"]})
    hours = [{"speed_factor": 0.5}]
    desk.disturb(5, {"change_travel": {"rush_hours": {"rush_hours": hours}}})
    assert [slowest(v.start) for v in desk.plan().routes[0].visits] == [20, 60]
    assert MessageToDict(desk.mission().network.rush_hours[0]) == {"speedFactor": 0.5}
    desk.disturb(6, {"change_travel": {"rush_hours": {}}})
    assert [slowest(v.start) for v in desk.plan().routes[0].visits] == [20, 40]


def test_an_area_slows_only_the_part_of_a_road_that_is_inside_it():
    desk = Desk(mission(order("a"), order("d")), {"u": ["a", "d"]})
    area = {"centre": {"x": 25, "y": 3}, "radius": 5}
    desk.disturb(0, {"change_travel": {"area": {**area, "factor": 3}}})
    assert [slowest(v.start) for v in desk.plan().routes[0].visits] == [10, 56]
    assert desk.add(0, order("c", window=(0, 45))).verdict == pb.VERDICT_INFEASIBLE
    desk.disturb(0, {"change_travel": {"area": {**area, "factor": 1}}})
    assert slowest(visit(desk.plan(), "d").start) == 40


def test_the_share_of_a_line_inside_an_area_on_the_globe():
    """A degree of latitude is 111.195 km."""
    points = Points(np.array([[9.5, 47.0], [9.5, 48.0], [10.5, 47.0], [np.nan, np.nan]]), geographic=True)
    shares = points.share_inside(SlowArea((9.5, 47.5), True, 11.1195, 2), np.zeros(3, int), np.arange(1, 4))
    assert shares == pytest.approx([0.2, 0, 0], abs=1e-5)


def test_a_simulation_drives_through_the_rush_hour_and_the_break_and_pays_for_the_time():
    network = {**line(PLACES), "rush_hours": [{"open": 10, "close": 100, "speed_factor": 0.5}]}
    rest = {"duration": 10, "windows": [{"open": 5, "close": 15}]}
    van = team("u", breaks=[rest], costs={"driving": 2, "working": 1, "distance": 1})
    desk = Desk(mission(order("b", service=5), teams=[van], network=network))
    simulated = desk.simulate(runs=3)
    assert simulated.visits[0].mean_start == 45
    assert simulated.mean_cost == desk.plan().cost.total == 2 * 40 + 90 + 40
