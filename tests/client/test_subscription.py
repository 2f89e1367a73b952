import asyncio
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import mst
from tests.client.blocking import Blocking
from tests.service.requests import create, mission
from tests.support.servers import PATIENCE, Server, wait_until


def add(order_id, location="p1"):
    return mst.AddOrder(order=mst.Order(id=order_id, location=location, service=mst.ofn(2, 3, 5)))


def random_day(client, name, seed, length):
    """Yields after each new revision. Moments cross cycles, and changes reach later ones."""
    draw, now, revision = random.Random(seed), 0, 1
    for number in range(length):
        now += draw.choice([0, 5, 20, 250])
        scope = draw.choice([{}, {}, {"from_now_on": True}, {"cycle": now // 500 + 2}])
        terms = client.get_mission(name, cycle=scope.get("cycle", now // 500 + 1)).mission
        changes = [
            add(f"new{number}", f"p{draw.randint(1, 4)}"),
            mst.AddTeam(team=mst.Team(id=f"extra{number}", start="p2", end="p2")),
            mst.TeamOut(team_id=draw.choice(terms.teams).id),
            mst.ChangeTravel(factor=draw.uniform(0.8, 1.3)),
            *(mst.CancelOrder(order_id=order.id) for order in terms.orders[:1]),
        ]
        answer = client.report_disturbance(name, draw.choice(changes), at=now, verdict_only=True, **scope)
        if answer.revision > revision:
            revision = answer.revision
            yield revision


@pytest.mark.parametrize("seed", range(3))
def test_the_subscriptions_plan_is_get_plans(client, server, seed):
    """That holds at every revision, for a subscription that follows the moment and for those on one cycle."""
    name = create(server.stub, orders=4, teams=3, period=500)
    subscriptions = {cycle: client.watch_plan(name, cycle=cycle) for cycle in (0, 1, 3)}
    for cycle, updates in subscriptions.items():
        assert next(updates).plan == client.get_plan(name, cycle=cycle)
    for revision in random_day(client, name, seed, 14):
        for cycle, updates in subscriptions.items():
            update = next(updates)
            assert (update.event.revision, update.plan) == (revision, client.get_plan(name, cycle=cycle))
    assert revision > 10


@pytest.mark.parametrize("seed", range(3, 5))
def test_a_late_subscriber_gets_true_plans(client, server, seed):
    """Each plan is that of its own revision, is never behind its event, and has caught up by the last."""
    name = create(server.stub, orders=4, teams=3, period=500)
    truth = {}
    for revision in random_day(client, name, seed, 10):
        truth |= {(revision, cycle): client.get_plan(name, cycle=cycle) for cycle in range(1, 5)}
    for after in (1, 4):
        updates = client.watch_plan(name, after_revision=after)
        for expected in range(after + 1, revision + 1):
            update = next(updates)
            assert update.plan.revision >= update.event.revision == expected
            assert update.plan == truth[update.plan.revision, update.plan.cycle]
        assert update.plan == client.get_plan(name)


def test_lost_history_is_replaced_by_a_snapshot(client, server):
    """A subscriber that is too far behind still gets the whole plan."""
    name = create(server.stub, teams=2)
    for number in range(45):
        client.report_disturbance(name, mst.ChangeTravel(factor=1 + number / 100))
    update = next(client.watch_plan(name, after_revision=1))
    assert update.event.snapshot
    assert update.plan == client.get_plan(name)


def test_changing_a_yielded_plan_does_not_change_the_next(client, server):
    """The caller owns what it is given."""
    name = create(server.stub, orders=2, teams=2)
    updates = client.watch_plan(name)
    first = next(updates)
    del first.plan.routes[:], first.event.updates[0].routes[:]
    client.report_disturbance(name, mst.CancelOrder(order_id="o1"))
    assert next(updates).plan == client.get_plan(name)


def test_a_subscription_that_cannot_go_on_raises(client, server):
    """A revision from the future, and a deleted mission, are not retried for ever."""
    name = create(server.stub)
    with pytest.raises(mst.StaleRevision):
        next(client.watch_plan(name, after_revision=9))
    updates = client.watch_plan(name)
    next(updates)
    client.delete_mission(name)
    with pytest.raises(mst.NotFound):
        next(updates)


def test_closing_ends_a_subscription(client, server):
    """Closing the generator frees the server's place, and closing the client ends a reader quietly."""
    name = create(server.stub)
    first, second = client.watch_plan(name), client.watch_plan(name)
    next(first), next(second)
    first.close()
    wait_until(lambda: server.metric("mst_subscribers") == 1)
    with ThreadPoolExecutor(1) as pool:
        rest = pool.submit(list, second)
        wait_until(rest.running)
        client.close()
        assert rest.result(PATIENCE) == []


def test_cancelling_a_task_cancels_its_subscription(server):
    """The cancellation is not mistaken for a lost stream."""

    async def scenario():
        async with mst.AsyncClient(server.address) as client:
            updates = client.watch_plan(create(server.stub))
            await anext(updates)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(updates), 0.05)

    asyncio.run(scenario())
    wait_until(lambda: server.metric("mst_subscribers") == 0)


def test_resuming_after_the_server_is_killed(tmp_path):
    """Both clients go on with no gap and no repeat, and neither follows a namesake of a deleted mission."""
    with (
        Server(tmp_path) as server,
        mst.Client(server.address, patience=PATIENCE) as client,
        Blocking(server.address) as other,
        ThreadPoolExecutor(2) as pool,
    ):
        kept, replaced = create(server.stub, orders=2, teams=2), create(server.stub)
        following = [each.watch_plan(kept) for each in (client, other)]
        deceived = [each.watch_plan(replaced) for each in (client, other)]
        assert [next(updates).event.revision for updates in following + deceived] == [1] * 4
        server.kill()
        waiting = [pool.submit(next, updates) for updates in following]
        server.start()
        client.report_disturbance(kept, add("pump"))
        client.report_disturbance(kept, add("tap"))
        assert [update.result(PATIENCE).event.revision for update in waiting] == [2, 2]
        assert [next(updates).plan for updates in following] == [client.get_plan(kept)] * 2
        client.delete_mission(replaced)
        client.create_mission(mission(replaced))
        client.report_disturbance(replaced, add("pump"))
        for updates in deceived:
            with pytest.raises(mst.NotFound, match="another has its id"):
                next(updates)
