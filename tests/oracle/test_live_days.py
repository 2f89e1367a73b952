"""Random live days over several cycles, with every step held against the documented rules and brute force."""

from collections import Counter
from contextlib import contextmanager

import pytest

from mstserver import CannotPlan, search
from mstserver.planning import background, desk
from mstserver.planning.disturbances import facts, requests, wait_list
from mstserver.planning.explain import conflicts
from mstserver.planning.solving import any_plan, relaxations
from tests.oracle.dice import WEIGHTS
from tests.oracle.fleet import FleetMaker
from tests.oracle.game import Game
from tests.oracle.missions import Maker, features_of
from tests.oracle.occasions import OF_A_LIVE_DAY
from tests.oracle.seeds import FIRST, ROUNDS, batches

OCCASIONS = {
    *WEIGHTS, "VERDICT_ACCEPTED", "VERDICT_INFEASIBLE", "VERDICT_REDUCED", "VERDICT_UNDECIDED",
    "transaction", "cycle", "from_now_on", "late_fact", "new_location", "validate_only", "waiting",
    "admitted", "expired", "dropped", "minimal_conflict", "offer", "suggestion", "improvement", "reload",
    "simulation", "moved", "late", "overtime",
}  # fmt: skip


def as_it_comes(patch):
    return {}


def exact(patch):
    return {"engine": "ENGINE_EXACT"}


def not_compiled(patch):
    patch.setattr(search, "is_ready", lambda: False)
    return {}


def as_if_large(patch):
    """Takes the steps meant for large missions, which brute force could not follow at their own size."""
    repair = any_plan._repair
    patch.setattr(any_plan, "SMALL", 1)
    patch.setattr(requests, "_QUICK_INSERT_FROM", 0)
    patch.setattr(relaxations, "_SIZES", (0, 1, 2))
    patch.setattr(desk, "_LARGE", 0)
    patch.setattr(desk, "_FEW_TEAMS", 0)
    patch.setattr(desk, "SMALL", 1)
    patch.setattr(background, "SMALL", 1)
    patch.setattr(background, "PROVABLE", 1)
    # A repair that does next to nothing leaves more to the steps after it.
    patch.setattr(any_plan, "_repair", lambda part, start, options, _: repair(part, start, options, 1))
    return {}


@contextmanager
def begun(seed, maker, described, met):
    """The game, or None if no plan serves the mandatory orders. The seed chooses the engines."""
    print("seed", seed, described)
    with pytest.MonkeyPatch.context() as patch:
        # No answer may depend on how busy the machine is.
        patch.setattr(wait_list, "_ADMISSION_SECONDS", 100)
        patch.setattr(facts, "_BRIEF_SECONDS", 100)
        patch.setattr(desk, "_TRIAL_SECONDS", 100)
        search.prepare()
        options = (exact, as_it_comes, as_if_large, as_it_comes, not_compiled)[seed % 5](patch)
        try:
            with pytest.MonkeyPatch.context() as first_plan:
                # The reasons in a first plan are judged in `test_first_plans`, and naming rules is slow.
                first_plan.setattr(conflicts, "with_binding_rules", lambda reason, *_: reason)
                game = Game(maker, described, {"time_limit": "200s", **options}, met)
        except CannotPlan:
            assert any(order.get("mandatory") for order in described["orders"])
            game = None
        yield game


def play(seed, met):
    maker = Maker(seed)
    described = maker.mission(orders=maker.chance.randint(2, 4), teams=maker.chance.choice([1, 2, 2, 2, 3]))
    if described["period"] and maker.chance.random() < 0.3:
        described["orders"][-1]["cycle"] = maker.chance.randint(1, 3)
    with begun(seed, maker, described, met) as game:
        if game:
            game.play()


def play_fleet(seed, met):
    maker = FleetMaker(seed)
    with begun(seed, maker, maker.mission(orders=maker.extra.randint(2, 4)), met) as game:
        if game:
            game.play(cycles=1)


def play_setbacks(seed, met):
    maker = Maker(seed, features_of(seed) | {"priority", "mandatory"})
    with begun(seed, maker, maker.mission(orders=5, teams=2), met) as game:
        for _ in range(3) if game else ():
            game.clock += maker.chance.randint(0, 15)
            game.disturb(["team_out", "change_travel", "overrun"])


@pytest.mark.parametrize("seeds", batches(1, 30), ids=str)
def test_random_days_keep_every_rule(seeds):
    """Verdicts, releases, reasons and offers equal brute force, and the past and other cycles stand."""
    met = Counter()
    for seed in seeds:
        play(seed, met)
    if (FIRST, ROUNDS) == (0, 1):
        assert not OCCASIONS - set(+met)


@pytest.mark.parametrize("seeds", batches(1, 16), ids=str)
def test_random_days_with_loads_prices_and_rush_hours_keep_every_rule(seeds):
    met = Counter()
    for seed in seeds:
        play_fleet(seed, met)
    if (FIRST, ROUNDS) == (0, 1):
        assert not OF_A_LIVE_DAY - set(+met)


@pytest.mark.parametrize("seeds", batches(1, 70), ids=str)
def test_setbacks_on_a_full_day_release_the_fewest_and_least_promises(seeds):
    """Promises compete here, so it matters which of them go."""
    met = Counter()
    for seed in seeds:
        play_setbacks(seed, met)
    assert met["VERDICT_REDUCED"] > 20
