"""A firm in a square town, with one base and windows of two hours for the start of each job."""

import random
from dataclasses import dataclass

import mst

OPENS, CLOSES = 8 * 60, 17 * 60
WINDOW = 120


class SquareTown:
    side: float  # the drive along one side

    def place(self, draw: random.Random, name: str) -> mst.Location:
        return mst.Location(id=name, x=draw.uniform(0, self.side), y=draw.uniform(0, self.side))


@dataclass(frozen=True)
class Firm(SquareTown):
    teams: int = 8
    orders: int = 60
    side: float = 25.0
    work: tuple[int, int] = (30, 58)
    pairs: float = 0.0  # the share of jobs that need two technicians

    def mission(self, seed: int, **settings: object) -> mst.Mission:
        """One day. `settings` are fields of the mission."""
        draw = random.Random(f"firm {seed}")
        places = [mst.Location(id="base", x=self.side / 2, y=self.side / 2)]
        places += [self.place(draw, f"J{number}") for number in range(self.orders)]
        return mst.Mission(
            id=f"firm-{seed}",
            network=mst.Network(locations=places, speed=1, spread=mst.ofn(0.9, 1, 1.2)),
            teams=[self.team(number) for number in range(self.teams)],
            orders=[self.order(draw, place.id, OPENS) for place in places[1:]],
            **settings,  # type: ignore[arg-type]
        )

    def team(self, number: int) -> mst.Team:
        return mst.Team(id=f"T{number}", start="base", end="base", shift=mst.window(OPENS, CLOSES))

    def order(self, draw: random.Random, name: str, earliest: float) -> mst.Order:
        """Its place has the same name. Its window opens on the hour, if possible from `earliest` on."""
        hours = range(OPENS, CLOSES - WINDOW - 59, 60)
        opens, work = (
            draw.choice([hour for hour in hours if hour >= earliest] or hours[-1:]),
            draw.randint(*self.work),
        )
        return mst.Order(
            id=name,
            location=name,
            service=mst.ofn(0.9 * work, work, 1.15 * work),
            windows=[mst.window(opens, opens + WINDOW)],
            start_only=True,
            min_teams=2 if draw.random() < self.pairs else 0,
        )
