from tests.service.requests import create, on_the_clock, plan, watch
from tests.support.servers import wait_until


def test_an_overdue_mission_is_ticked_once_and_no_other_is_touched(replicas):
    """Both replicas look for due ticks. One of them slides the visit, and a subscriber hears of it."""
    one, two = (server.stub for server in replicas)
    unbound = create(one, **on_the_clock(3600) | {"server_clock": False})
    overdue = [create(one, **on_the_clock(3600)) for _ in range(4)]

    def ticks():
        entries = [entry for server in replicas for entry in server.log("tick")]
        return sorted((entry["mission"], entry["outcome"]) for entry in entries)

    for name in overdue:
        event = next(watch(two, name, 1))
        assert event.disturbance.changes[0].HasField("tick")
        assert event.updates[0].routes[0].visits[0].start.points[0] >= 3600
    wait_until(lambda: len(ticks()) >= len(overdue))
    assert ticks() == [(name, "stored") for name in sorted(overdue)]
    assert [plan(one, name).revision for name in (unbound, *overdue)] == [1, 2, 2, 2, 2]
