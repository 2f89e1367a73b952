"""A made-up repair firm's week: teams from home, Monday to Friday, in a square town. Times are minutes."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import mst
from benchmarks.world.firm import CLOSES, OPENS, SquareTown
from mst.v1.mission_pb2 import Window

DAY = 1440
NOON = 12 * 60
HALF_DAYS = mst.window(OPENS, NOON), mst.window(NOON, CLOSES)
TWO_HOURS = tuple(mst.window(hour * 60, hour * 60 + 120) for hour in range(8, 16, 2))
SKILLS = "gas", "oil", "electric"


@dataclass(frozen=True)
class WorkingWeek(SquareTown):
    teams: int
    days: int  # working days
    orders: int
    seed: int
    side: float = 60.0

    @property
    def cycles(self) -> list[int]:
        return [day // 5 * 7 + day % 5 + 1 for day in range(self.days)]

    def mission(self, **settings: object) -> mst.Mission:
        """Half of the orders have one day, and the others any day of their week."""
        draw = random.Random(f"week {self.seed}")
        homes = [self.place(draw, f"home {number}") for number in range(self.teams)]
        places = [self.place(draw, f"J{number}") for number in range(self.orders)]
        orders = [self.order(draw, place.id) for place in places]
        for number, order in enumerate(orders):
            order.cycle = draw.choice(self.cycles)
            if number % 2:
                order.cycle -= (order.cycle - 1) % 7
                order.last_cycle = min(order.cycle + 4, self.cycles[-1])
        return mst.Mission(
            id=f"week-{self.seed}",
            period=DAY,
            anchor=mst.anchor(datetime(2027, 3, 1, tzinfo=UTC)),
            horizon=self.cycles[-1],
            network=mst.Network(locations=[*homes, *places], speed=1, spread=mst.ofn(0.9, 1, 1.2)),
            teams=[self._team(number) for number in range(self.teams)],
            orders=orders,
            **settings,  # type: ignore[arg-type]
        )

    def order(self, draw: random.Random, name: str) -> mst.Order:
        """Its place has the same name. It starts in the morning, in the afternoon or at any time."""
        work = draw.randint(30, 75)
        return mst.Order(
            id=name,
            location=name,
            service=mst.ofn(0.9 * work, work, 1.15 * work),
            windows=draw.choice([HALF_DAYS[:1], HALF_DAYS[1:], ()]),
            start_only=True,
            qualifications=[draw.choice(SKILLS)],
        )

    def _team(self, number: int) -> mst.Team:
        return mst.Team(
            id=f"T{number}",
            qualifications=[skill for position, skill in enumerate(SKILLS) if position != number % 3],
            start=f"home {number}",
            end=f"home {number}",
            shift=mst.window(OPENS, CLOSES),
            breaks=[mst.Break(duration=30, windows=[mst.window(NOON, NOON + 120)])],
            roster=[mst.RosterDay(off=day >= 5) for day in range(7)],
        )


def as_one_long_day(week: mst.Mission, cycles: Sequence[int]) -> mst.Mission:
    """The same week without rosters or ranges: a team for each person and day, and a window for each day."""

    def shifted(window: Window, cycle: int) -> Window:
        return mst.window(window.open + (cycle - 1) * DAY, window.close + (cycle - 1) * DAY)

    mission = mst.Mission(network=week.network)
    for cycle in cycles:
        for person in week.teams:
            team = mission.teams.add()
            team.CopyFrom(person)
            team.ClearField("roster")
            team.id = f"{person.id}/{cycle}"
            team.shift.CopyFrom(shifted(person.shift, cycle))
            team.breaks[0].windows[0].CopyFrom(shifted(person.breaks[0].windows[0], cycle))
    for job in week.orders:
        order = _undated(mission, job)
        del order.windows[:]
        hours = job.windows[0] if job.windows else mst.window(OPENS, CLOSES)
        order.windows.extend(
            shifted(hours, c) for c in cycles if job.cycle <= c <= max(job.cycle, job.last_cycle)
        )
    return mission


def as_one_day(week: mst.Mission, jobs: Sequence[mst.Order]) -> mst.Mission:
    """One working day with these jobs, in which those that have no other day come first."""
    mission = mst.Mission(network=week.network, teams=week.teams)
    for team in mission.teams:
        team.ClearField("roster")
    for job in jobs:
        _undated(mission, job).priority = not job.last_cycle
    return mission


def _undated(mission: mst.Mission, job: mst.Order) -> mst.Order:
    order = mission.orders.add()
    order.CopyFrom(job)
    order.cycle = order.last_cycle = 0
    return order
