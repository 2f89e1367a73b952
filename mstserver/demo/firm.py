"""A made-up repair firm: six technicians in a small town, and a week of jobs. Times are minutes."""

import random
from datetime import UTC, date, datetime, time, timedelta

import mst

MISSION_ID = "hearth-and-tap"
OPENS, CLOSES = 8 * 60, 17 * 60

_TOWN = 16.0, 9.0  # kilometres, west to east and south to north
_JOBS_BY_DAY = (30, 24, 22, 16, 10)
_TECHNICIANS = {
    "Amara": ["gas", "plumbing"],
    "Ben": ["electrics"],
    "Chloe": ["gas", "electrics"],
    "Dev": ["plumbing"],
    "Elif": ["plumbing", "electrics"],
    "Finn": ["gas", "plumbing"],
}
# What is to be done, its usual minutes, and the qualification that it needs.
_WORK = (
    ("Boiler service", 45, "gas"),
    ("No hot water", 60, "gas"),
    ("Leaking tap", 35, "plumbing"),
    ("Blocked drain", 50, "plumbing"),
    ("Fit a shower", 75, "plumbing"),
    ("Fuse keeps tripping", 50, "electrics"),
    ("New sockets", 60, "electrics"),
    ("Quote for a kitchen", 35, ""),
)
_SURNAMES = (
    "Abbott Adeyemi Baker Bose Byrne Chen Clarke Costa Dale Diaz Evans Farah Ford Gill Grant Haddad Hill Ito "
    "Jones Kaur Khan Lee Lopez Marsh Mensah Moss Novak Nowak Okafor Owen Patel Price Quinn Reid Rossi Sato "
    "Shah Silva Singh Stone Tran Vega Walsh Ward Webb Wong Wood Young"
)
_STREETS = "Mill Lane,Church Road,Station Road,Elm Grove,High Street,Orchard Way,Quarry Hill,Canal Walk"
_NOTES = ("Ring twice.", "Dog in the garden.", "Key with the neighbour.", "Park at the back.", "", "")


class Firm:
    """Draws the same customers for the same seed."""

    def __init__(self, seed: int = 1) -> None:
        self._draw = random.Random(seed)
        self._surnames = _SURNAMES.split()
        self._draw.shuffle(self._surnames)
        self._jobs = 0

    def mission(self, today: date) -> mst.Mission:
        """The week begins on a Monday that is still to come, so that the real clock never overtakes it."""
        monday = today + timedelta(days=14 - today.weekday())
        anchor = mst.anchor(datetime.combine(monday, time(), UTC))
        jobs = [self.job(cycle) for cycle, amount in enumerate(_JOBS_BY_DAY, 1) for _ in range(amount)]
        lunch = mst.Break(duration=30, windows=[mst.window(11 * 60 + 30, 14 * 60)])
        roster = mst.roster({"mon-fri": mst.window(OPENS, CLOSES)}, anchor=anchor)
        base = mst.Location(id="Workshop", x=_TOWN[0] / 2, y=_TOWN[1] / 2)
        return mst.Mission(
            id=MISSION_ID,
            period=24 * 60,
            anchor=anchor,
            horizon=7,
            tracking=mst.Tracking.TRACKING_REPORTS,
            grace=mst.Grace(late=60, overtime=45),
            max_moves=3,
            network=mst.Network(
                locations=[base, *(job.new_location for job in jobs)],
                speed=0.35,
                spread=mst.ofn(0.9, 1, 1.25),
            ),
            teams=[
                mst.Team(
                    id=name, qualifications=can, start=base.id, end=base.id, roster=roster, breaks=[lunch]
                )
                for name, can in _TECHNICIANS.items()
            ],
            orders=[job.order for job in jobs],
        )

    def job(self, cycle: int, earliest: float = OPENS) -> mst.AddOrder:
        """A new customer, who would like the visit to start in two hours of that day, from `earliest` on."""
        draw = self._draw
        self._jobs += 1
        name = f"J{100 + self._jobs}"
        work, minutes, skill = draw.choice(_WORK)
        hours = range(OPENS, CLOSES - 2 * 60, 60)
        opens = draw.choice([hour for hour in hours if hour >= earliest] or hours[-1:])
        surname = self._surnames[self._jobs % len(self._surnames)]
        is_heavy = self._jobs % 20 == 0
        order = mst.Order(
            id=name,
            location=name,
            cycle=cycle,
            service=mst.ofn(0.85 * minutes, minutes, 1.2 * minutes),
            windows=[mst.window(opens, opens + 120)],
            start_only=True,
            qualifications=[skill] if skill else [],
            min_teams=2 if is_heavy else 1,
            carry_over=3,
            labels={
                "Customer": f"{draw.choice('ABCDEHJKLMNPRST')}. {surname}",
                "Work": work,
                # These numbers are set aside for fiction.
                "Phone": f"07700 900{draw.randrange(1000):03}",
                "Notes": "Heavy: it takes two." if is_heavy else draw.choice(_NOTES),
            },
        )
        x, y = (round(draw.uniform(0, side), 2) for side in _TOWN)
        address = f"{draw.randint(1, 90)} {draw.choice(_STREETS.split(','))}"
        return mst.AddOrder(
            order=order, new_location=mst.Location(id=name, x=x, y=y, labels={"Address": address})
        )
