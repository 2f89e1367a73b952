"""Random live days over several cycles, with every step held against the documented rules and brute force."""

from collections import Counter

import pytest

from mstserver import CannotPlan
from tests.oracle.game import Game
from tests.oracle.missions import Maker


def play(seed, met):
    maker = Maker(seed)
    described = maker.mission(orders=maker.chance.randint(2, 4), teams=maker.chance.choice([1, 2, 2, 2, 3]))
    options = {"time_limit": "200s", **({"engine": "ENGINE_EXACT"} if seed % 4 == 0 else {})}
    print(described)
    try:
        game = Game(maker, described, options, met)
    except CannotPlan:
        return
    game.play()
