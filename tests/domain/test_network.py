import random

import numpy as np
import pytest

from mstserver.domain.legs import Driver
from mstserver.domain.mission import Team
from mstserver.domain.network import ANYWHERE, Edge, Edit, Location, Network
from mstserver.domain.sampling import GOVERNING, Sampling, common_steps
from mstserver.domain.ticks import NO_ROAD, Scale


def random_network(rng):
    sampling = Sampling(Scale(rng.choice([0.001, 0.1, 1])), rng.choice([1, 2]), rng.choice([0, 0.3, 1]))

    def place(name):
        return Location(name, rng.choice([None, (rng.uniform(0, 50), rng.uniform(0, 50))]))

    def edges(names):
        times = [None, sampling.duration((4.0,)), sampling.duration((1.0, 2.5, 7.0))]
        return tuple(
            Edge(rng.choice(names), rng.choice(names), rng.choice(times)) for _ in range(rng.randrange(3))
        )

    names, layers = list("abcd"), rng.choice([0, 1, 3])
    table = np.sort(np.random.default_rng(rng.randrange(99)).uniform(0, 30, (layers, 4, 4)), axis=0)
    spread = rng.choice([(), (0.9, 1.0, 1.4)]) if layers < 3 else ()
    network = Network(
        sampling, [*map(place, names)], edges(names), table if layers else None, rng.choice([0, 2]), spread
    )
    for step in range(rng.randrange(4)):
        if rng.random() < 0.5:
            network.matrices()
        location = rng.choice([None, place(f"new{step}")])
        names += [location.id] if location else []
        network = network.edited(Edit(location, edges(names))).with_factor(rng.choice([1.0, 1.25]))
    return network, names


@pytest.mark.parametrize("seed", range(60))
def test_the_engines_matrices_equal_the_schedulers_legs(seed):
    """Both views of a network agree to the tick, from every source and after edits."""
    network, names = random_network(random.Random(seed))
    duration, cost = network.matrices()
    for origin in [*names, ANYWHERE]:
        for destination in [*names, ANYWHERE]:
            (leg,) = network.legs([origin, destination], 1.0)
            cell = network.position(origin), network.position(destination)
            assert (duration[cell], cost[cell]) == (
                (leg.travel[GOVERNING], leg.cost) if leg else (NO_ROAD, NO_ROAD)
            )
            assert not leg or leg.travel[-2] <= network.roads[""].longest_time()
    for name in names:
        at = network.position(name)
        column, row = zip(duration[:, at], cost[:, at], strict=True), zip(duration[at], cost[at], strict=True)
        inward, outward = Driver(network, Team("t")).roads_at(name)
        assert [list(zip(r.travel, r.cost, strict=True)) for r in (inward, outward)] == [
            list(column),
            list(row),
        ]


def test_great_circle_distance():
    """A degree of latitude is 111.195 km."""
    places = [Location("a", (16.0, 54.0), True), Location("b", (16.0, 55.0), True)]
    (leg,) = Network(Sampling(Scale(), 1, 0), places, speed=1).legs(["a", "b"], 1.0)
    assert leg.cost == pytest.approx(111_195, abs=1)


def test_noise_is_snapped_and_real_fractions_go_to_the_safe_side():
    """401.99999999999994 means 402, but 0.0004 is never lost from a duration or added to a window."""
    scale = Scale()
    assert scale.down(401.99999999999994) == scale.up(402.00000000000006) == 402_000
    assert (scale.down(1.0004), scale.up(1.0004)) == (1000, 1001)


def test_the_governing_sample_comes_from_the_durations_own_points():
    """A grid too coarse for an input still gets its g(risk) exactly."""
    assert Sampling(Scale(1), 1, 0.5).duration((0, 1, 2, 2, 30, 40)).ticks == (0, 2, 2, 40, 30)
    assert common_steps([3, 6, 8]) == 6
