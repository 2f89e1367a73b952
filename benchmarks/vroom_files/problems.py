"""Random VROOM problems. Each has its own mix of keys, and limits that are tight enough to bind."""

import math
import random
from typing import Any

Json = dict[str, Any]

_DAY = 10 * 3600
_TYPES = ("senior", "junior", "1")  # the last is also a vehicle's id


def random_problem(seed: int, most: int) -> Json:
    return _Maker(random.Random(f"{seed} {most}"), most).problem()


class _Maker:
    def __init__(self, rng: random.Random, most: int) -> None:
        self.rng, self.count = rng, rng.randint(math.ceil(most * 0.37), most)
        self.places = max(3, round(self.count * rng.uniform(0.5, 1.5)))  # some tasks share one
        self.dimensions = rng.choice([0, 1, 1, 2])
        self.dawn = rng.choice([0, 6 * 3600, 1_800_000_000])
        self.shares: dict[str, float] = {}

    def problem(self) -> Json:
        rng = self.rng
        matrices = {profile: self.matrices() for profile in ["car", "bike"][: rng.choice([1, 1, 2])]}
        kinds = [self.has("shipments") for _ in range(self.count)]
        fleet = rng.randint(1 + self.count // 12, 3 + self.count // 8)
        return {
            "vehicles": [self.vehicle(n, rng.choice(list(matrices)), matrices) for n in range(1, fleet + 1)],
            "jobs": [self.job(n) for n in range(1, kinds.count(False) + 1)],
            "shipments": [self.shipment(n) for n in range(1, kinds.count(True) + 1)],
            "matrices": matrices,
        }

    def has(self, key: str) -> bool:
        """Each key is absent from a third of the problems, and rare or common in the others."""
        return self.rng.random() < self.shares.setdefault(key, self.rng.choice([0, 0.3, 0.7]))

    def some(self, **values: Any) -> Json:
        return {key: value for key, value in values.items() if value is not None and self.has(key)}

    def matrices(self) -> Json:
        """One-way, and not always keeping the triangle inequality."""
        rng = self.rng
        points = [(rng.uniform(0, 1500), rng.uniform(0, 1500)) for _ in range(self.places)]

        def matrix(scale: float) -> list[list[int]]:
            return [[round(math.dist(a, b) * scale * rng.uniform(0.8, 1.5)) for b in points] for a in points]

        return {"durations": matrix(1), "distances": matrix(12)} | (
            {"costs": matrix(2)} if rng.random() < 0.2 else {}
        )

    def amount(self, least: int, most: int) -> list[int] | None:
        return [self.rng.randint(least, most) for _ in range(self.dimensions)] or None

    def windows(self, first: float, last: float) -> list[list[int]]:
        """One, or two that do not touch, opening between those shares of the day."""
        opening = self.dawn + round(_DAY * self.rng.uniform(first, last))
        length = self.rng.choice([0, 900, 3600, 10800])
        second = [[opening + length + 1800, opening + length + 3600]] * (self.rng.random() < 0.3)
        return [[opening, opening + length], *second]

    def stop(self, id: int, first: float = 0, last: float = 0.8) -> Json:
        rng = self.rng
        return {"id": id, "location_index": rng.randrange(self.places)} | self.some(
            description=f"stop {id}",
            setup=rng.randint(0, 900),
            service=rng.randint(0, 2400),
            setup_per_type={rng.choice(_TYPES): rng.randint(0, 900)},
            service_per_type={kind: rng.randint(0, 2400) for kind in rng.sample(_TYPES, 2)},
            time_windows=self.windows(first, last),
        )

    def needs(self) -> Json:
        return self.some(
            skills=self.rng.sample(range(3), self.rng.randint(1, 2)), priority=self.rng.randint(0, 100)
        )

    def job(self, id: int) -> Json:
        return self.stop(id) | self.needs() | self.some(delivery=self.amount(0, 5), pickup=self.amount(0, 5))

    def shipment(self, id: int) -> Json:
        amount = {"amount": self.amount(1, 6)} if self.dimensions else {}
        return {"pickup": self.stop(id, 0, 0.5), "delivery": self.stop(id, 0.3, 0.8)} | amount | self.needs()

    def vehicle(self, id: int, profile: str, matrices: Json) -> Json:
        rng = self.rng
        ends = rng.choice([["start_index", "end_index"]] * 3 + [["start_index"], ["end_index"]])
        vehicle: Json = {"id": id, "profile": profile} | {end: rng.randrange(3) for end in ends}
        vehicle |= {"capacity": self.amount(5, 15)} if self.dimensions else {}
        vehicle["skills"] = rng.sample(range(3), rng.randint(1, 3))
        costs = self.some(fixed=rng.randint(0, 5000), per_task_hour=rng.choice([1000, 1800, 3600]))
        if "costs" not in matrices[profile]:
            costs |= self.some(per_hour=rng.choice([0, 1000, 1800, 7200]), per_km=rng.randint(1, 300))
        rests = [
            {
                "id": number,
                "service": rng.randint(0, 1800),
                "time_windows": self.windows(share, share + 0.02)[:1],
            }
            | self.some(max_load=self.amount(0, 8))
            for number, share in enumerate(rng.sample([0.15, 0.55], rng.randint(1, 2)))
        ]
        return vehicle | self.some(
            type=rng.choice(_TYPES),
            time_window=[self.dawn + rng.randint(0, 3600), self.dawn + _DAY - rng.randint(0, 3600)],
            breaks=rests,
            costs=costs,
            speed_factor=rng.choice([0.5, 0.7, 1.3, 2]),
            max_tasks=rng.randint(0, 12),
            max_travel_time=rng.randint(1000, 9000),
            max_distance=rng.randint(10_000, 100_000),
        )
