"""Small missions in proto3 JSON."""

import random


def line_mission(count=4, *, order=None, **changes):
    """Two teams, and orders o1, o2, … of 10 each that lie 10 apart on a line from the base."""
    return {
        "network": {
            "locations": [{"id": f"p{n}", "x": 10 * n, "y": 0} for n in range(count + 1)],
            "speed": 1,
        },
        "teams": [{"id": team, "start": "p0", "end": "p0"} for team in "ab"],
        "orders": [line_order(f"o{n}", n, **(order or {})) for n in range(1, count + 1)],
        **changes,
    }


def line_order(name, place, **changes):
    return {"id": name, "location": f"p{place}", "service": {"points": [10]}, **changes}


def adding(order, at=0):
    return {"at": at, "changes": [{"addOrder": {"order": order}}]}


def visits(plan):
    return {route.team: [visit.order for visit in route.visits] for route in plan.routes}


def paper_like(seed, customers=4):
    """A cyclic mission with what the paper has and no more, and one request: a new order or a new window."""
    rng = random.Random(seed)
    places = [(rng.randint(0, 10), rng.randint(0, 10)) for _ in range(customers + 1)]

    def window(width):
        opens = rng.randint(10, 120)
        return {"open": opens, "close": opens + width}

    def order(name, place, width):
        needs = rng.sample("ABC", rng.choice((1, 1, 2)))
        service = {"points": sorted(rng.sample(range(8, 25), 6))}
        return line_order(name, place, qualifications=needs, service=service, windows=[window(width)])

    def road(a, b):
        length = 1 + abs(places[a][0] - places[b][0]) + abs(places[a][1] - places[b][1])
        points = [length + extra for extra in (0, 2, 4, 4, 6, 10)]
        return {"origin": f"p{a}", "destination": f"p{b}", "time": {"points": points}, "bothWays": True}

    mission = {
        "period": 220,
        "network": {
            "locations": [{"id": f"p{n}"} for n in range(len(places))],
            "edges": [road(a, b) for a in range(len(places)) for b in range(a)],
        },
        "teams": [
            {"id": has, "qualifications": list(has), "start": "p0", "end": "p0"}
            for has in ("AB", "AC", "BC")[: rng.choice((2, 3))]
        ],
        "orders": [order(f"o{n}", n, 70) for n in range(1, len(places))],
    }
    change = rng.choice(
        (
            {"addOrder": {"order": order("new", rng.randint(1, customers), 40)}},
            {"changeWindow": {"orderId": f"o{rng.randint(1, customers)}", "windows": [window(40)]}},
        )
    )
    return mission, {"at": 220 + rng.randint(0, 70), "changes": [change]}
