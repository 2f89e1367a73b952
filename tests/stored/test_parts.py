"""What a revision writes, and that parts lead from any state to any other."""

import itertools
from dataclasses import replace

import pytest

from mst.v1 import mission_pb2
from mstserver.domain.errors import CannotPlan
from mstserver.domain.plan import Day
from mstserver.domain.route import AT_BASE
from mstserver.domain.state import PlanKey
from mstserver.stored import StoredMission, advance_state, changed_parts, load_state
from tests.stored.plain import plain
from tests.support.desk import Desk, line, message, ofn, order, team

PLACES = {"base": 0, "a": 10, "b": 20, "c": 30}


def new_desk():
    mission = {
        "period": 1000,
        "network": line(PLACES, spread=(0.9, 1, 1.2)),
        "teams": [team("x"), team("y"), team("z")],
        "orders": [order("a", service=5), order("b", service=5), order("c", service=5)],
        "links": [{"first": "b", "second": "c", "min_lag": 1}],
    }
    return Desk(mission, {"x": ["a"], "y": ["b", "c"]})


@pytest.fixture(scope="module")
def states():
    """Those of a live mission, and some that drop or alter what it had."""
    desk = new_desk()
    far = {"order": order("far"), "new_location": {"id": "far", "x": 40, "y": 0}}
    road = {"origin": "a", "destination": "b", "time": ofn(12)}
    steps = [
        ({"add_order": far}, {}),
        ({"add_team": {"team": team("extra")}}, {}),
        ({"add_team": {"team": team("another")}}, {}),
        ({"cancel_order": {"order_id": "c"}}, {"from_now_on": True}),
        ({"change_travel": {"edges": [road], "factor": 1.1}}, {}),
        ({"add_order": {"order": order("waits", "a", needs="q"), "wait_until": 900}}, {}),
        ({"team_out": {"team_id": "z"}}, {"cycle": 3}),
    ]
    found = [desk.live.state]
    for at, (change, scope) in enumerate(steps):
        desk.disturb(at, change, **scope)
        found.append(desk.live.state)
    last, key = found[-1], PlanKey(1)
    day = last.days[key]

    def with_day(**fields):
        return replace(last, days={**last.days, key: replace(day, **fields)})

    def without_z(mapping):
        return {name: value for name, value in mapping.items() if name != "z"}

    mission = replace(last.mission, orders={"a": last.mission.orders["a"]}, links=())
    return [
        *found,
        replace(last, days={other: own for other, own in last.days.items() if other != key}),
        with_day(teams={**day.teams, "x": replace(day.teams["x"], qualifications=("new",))}),
        with_day(teams=without_z(day.teams), routes=without_z(day.routes)),
        with_day(teams=dict(reversed(day.teams.items())), routes={}),
        with_day(network=last.mission.network.edited(day.network.edits[1])),
        replace(
            last, mission=mission, days={k: replace(own, mission=mission) for k, own in last.days.items()}
        ),
    ]


def merged(parts, changes):
    return {name: data for name, data in (parts | changes).items() if data is not None}


def test_changed_parts_lead_from_any_state_to_any_other_and_leave_nothing_behind(states):
    known = [(state, plain(state), changed_parts(None, state)) for state in states]
    for (old, _, before), (new, expected, after) in itertools.product(known, repeat=2):
        changes = changed_parts(old, new)
        assert plain(advance_state(old, changes)) == expected
        assert merged(before, changes) == after
        assert all(before.get(name) != data for name, data in changes.items())


def test_a_copy_catches_up_on_many_revisions_at_once(states):
    """It is then told to delete parts that it never had."""
    path = [*states, *reversed(states)]
    steps = [changed_parts(old, new) for old, new in itertools.pairwise(path)]
    for start, length in zip(range(len(steps)), itertools.cycle((2, 9, 3)), strict=False):
        taken = steps[start : start + length]
        changes = {name: data for step in taken for name, data in step.items()}
        assert plain(advance_state(path[start], changes)) == plain(path[start + len(taken)])


def test_an_edited_network_comes_back_with_the_same_roads(states):
    for state in states:
        for key, day in load_state(changed_parts(None, state)).days.items():
            assert plain(day.network.matrices()) == plain(state.days[key].network.matrices())


def test_a_new_order_writes_itself_its_route_and_the_way_back():
    desk = new_desk()
    desk.add(0, order("first", "a"))
    before, copy = dict(desk.parts), desk.replica.state.day(1)
    desk.add(0, order("second", "a", pinned_teams=["x"]))
    written = [name for name, data in desk.parts.items() if data != before.get(name)]
    assert sorted(name[:4] for name in written) == ["c1:3", "c1:6", "undo"]
    assert desk.replica.state.day(1).routes["y"] is copy.routes["y"]


def test_a_day_as_the_mission_gives_it_is_one_empty_part(states):
    state = states[0]
    day = Day.unplanned(state.mission, 5)
    idle = replace(day, routes=dict.fromkeys(day.teams, AT_BASE))
    assert changed_parts(state, replace(state, days={**state.days, PlanKey(5): idle})) == {"c5": b""}


def test_the_state_before_the_newest_revision_is_known_after_a_restart(states):
    stored = new_desk().live.stored
    assert stored.previous_state() is None
    parts = dict(stored.parts)
    for state in states[1:]:
        before, (stored, changes) = stored.state, stored.revised(state)
        parts = merged(parts, changes)
        assert parts == stored.parts
        assert plain(StoredMission.load(parts).previous_state()) == plain(before)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"state": b'{"format": 3}'}, "it has format 3, and this version reads up to 2"),
        ({"b1:999": b""}, "knows no field 999 of a Day"),
        ({"backlog:1": b""}, "knows no part 'backlog'"),
    ],
)
def test_what_a_newer_version_stored_is_refused(changes, cause):
    stored = new_desk().live.stored
    for read in (stored.advanced, lambda changes: StoredMission.load({**stored.parts, **changes})):
        with pytest.raises(CannotPlan, match=f"stored by a newer mstserver: .*{cause}"):
            read(changes)


def test_a_matrix_is_stored_once_and_comes_back_as_it_was_given():
    size = 60
    samples = [{"times": [(cell % 97 + 0.00012) * slow for cell in range(size**2)]} for slow in (1, 2, 3)]
    locations = [{"id": f"p{number}"} for number in range(size)]
    described = {
        "network": {"locations": locations, "matrix": {"samples": samples}},
        "teams": [{"id": "t", "qualifications": ["q", "q"], "shift": {"open": 0.00005}}],
        "orders": [order("p1", window=(0.0004, 99.9996))],
    }
    desk = Desk(described, {"t": ["p1"]})
    assert sum(map(len, desk.parts.values())) < 1.05 * 8 * len(samples) * size**2
    assert desk.mission(live=desk.replica) == message(mission_pb2.Mission, **described)


def test_loading_does_not_validate(states):
    """What an older version accepted must open, even if it would be refused today."""
    mission = states[0].mission
    odd = replace(mission, orders={"a": replace(mission.orders["a"], priority=10**6, location="nowhere")})
    assert (
        load_state(changed_parts(None, replace(states[0], mission=odd, days={}))).mission.orders == odd.orders
    )
