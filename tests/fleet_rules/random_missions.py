"""Seeded missions that mix the rules, and changes to them."""

from tests.support.desk import ofn

PLACES = ["base", "depot", "a", "b", "c"]


def some(draw, chance, **fields):
    return fields if draw.random() < chance else {}


def fuzzy(draw, most):
    return ofn(*sorted(draw.choices(range(most + 1), k=draw.choice([1, 3]))))


def window(draw, width):
    opening = draw.randrange(120)
    return {"open": opening, "close": opening + width}


def roads(draw):
    """Straight lines, or a table that need not keep the triangle inequality."""
    cells = len(PLACES) ** 2
    matrix = {
        "samples": [{"times": draw.choices(range(1, 25), k=cells)}],
        **some(draw, 0.5, distances=draw.choices(range(20), k=cells)),
        **some(draw, 0.3, tolls=draw.choices(range(5), k=cells)),
    }
    rush_hours = [{**window(draw, 40), "speed_factor": draw.choice([0.3, 0.5, 1.5])}]
    return {
        **draw.choice([{"speed": 1}, {"matrix": matrix}]),
        **some(draw, 0.4, spread=ofn(0.8, 1, 1.3)),
        **some(draw, 0.3, rush_hours=rush_hours),
    }


def random_team(draw, name):
    prices = {
        key: draw.choice([0.5, 2])
        for key in draw.sample(["driving", "distance", "service", "working", "overtime", "finish"], 2)
    }
    depot = {
        "location": draw.choice(PLACES[:2]),
        "duration": fuzzy(draw, 6),
        **some(draw, 0.3, windows=[window(draw, 80)]),
    }
    rest = {
        "duration": draw.randint(1, 12),
        **some(draw, 0.7, windows=[window(draw, 60)]),
        **some(draw, 0.4, if_longer_than=draw.randint(20, 90)),
        **some(draw, 0.3, if_back_after=draw.randint(40, 150)),
        **some(draw, 0.2, max_load=[draw.randrange(3)]),
    }
    return {
        "id": name,
        "start": draw.choice(["base", "base", "base", ""]),
        "end": draw.choice(["base", "base", "base", ""]),
        "shift": {"close": draw.choice([120, 250])},
        "capacity": [draw.randint(2, 4)],
        **some(draw, 0.6, refills=[depot], **some(draw, 0.3, max_refills=1)),
        **some(draw, 0.2, stock=[2]),
        **some(draw, 0.4, breaks=[rest]),
        **some(draw, 0.5, costs=prices),
        **some(draw, 0.3, profile="bike"),
        **some(draw, 0.2, leave_late=True),
        **some(draw, 0.2, speed_factor=1.5),
        **some(draw, 0.2, max_duration=draw.randint(50, 120)),
        **some(draw, 0.2, max_overtime=20),
        **some(draw, 0.15, max_distance=draw.randint(30, 90)),
        **some(draw, 0.15, max_driving=draw.randint(30, 90)),
    }


def random_order(draw, name, alone=False):
    return {
        "id": name,
        "location": draw.choice(PLACES[1:]),
        "service": fuzzy(draw, 12),
        **some(draw, 0.6, windows=[window(draw, draw.randint(15, 70)) for _ in range(draw.randint(1, 2))]),
        **some(draw, 0.2, start_only=True),
        **some(draw, 0.15, lateness_cost=2),
        **some(draw, 0.6, delivery=[draw.randint(1, 2)]),
        **some(draw, 0.25, pickup=[1]),
        **some(draw, 0.2, release=draw.randrange(70)),
        **some(draw, 0.25, setup=fuzzy(draw, 8)),
        **some(draw, 0.2, service_by_team={"u": fuzzy(draw, 20)}),
        **some(draw, 0.15, value=draw.randint(5, 80)),
        **some(draw, 0.15, preferred_teams=["v"], preference_cost=10),
        **some(draw, 0 if alone else 0.15, min_teams=2),
    }


def random_shipment(draw, pickup, delivery):
    return {
        "first": pickup,
        "second": delivery,
        "shipment": True,
        "cargo": [1],
        **some(draw, 0.4, max_lag=draw.randint(20, 60)),
    }


def random_mission(draw):
    locations = [{"id": name, "x": draw.randrange(20), "y": draw.randrange(20)} for name in PLACES]
    links = [random_shipment(draw, "o0", "o1")] * (draw.random() < 0.5)
    links += [{"first": "o2", "second": "o3", "only_if": True, **some(draw, 0.5, min_lag=0)}] * (
        draw.random() < 0.25
    )
    share = {
        "measure": draw.randint(1, 3),
        **draw.choice([{"price": 1}, {"max_difference": draw.choice([1, 25])}]),
    }
    return {
        "resolution": 1,
        "network": {"locations": locations, **roads(draw), "profiles": [{"id": "bike", **roads(draw)}]},
        "teams": [random_team(draw, name) for name in "uv"],
        "orders": [random_order(draw, f"o{i}", alone=i < 2) for i in range(4)],
        "links": links,
        **some(draw, 0.2, fair_shares=[share]),
    }


def random_changes(draw, step, orders):
    """`orders` are the ids of those that the mission has."""
    new, other = f"n{step}", f"m{step}"
    hours = [{**window(draw, 60), "speed_factor": 0.5}]
    choices = [[{"add_order": {"order": random_order(draw, new)}}]] * 4 + [
        [
            {"add_order": {"order": random_order(draw, new, alone=True)}},
            {
                "add_order": {
                    "order": random_order(draw, other, alone=True),
                    "links": [random_shipment(draw, new, other)],
                }
            },
        ],
        [{draw.choice(["team_out", "team_back"]): {"team_id": draw.choice("uv")}}],
        [{"change_travel": {"rush_hours": {"profile": draw.choice(["", "bike"]), "rush_hours": hours}}}],
        [
            {
                "change_travel": {
                    "area": {"centre": {"x": 10, "y": 10}, "radius": 6, "factor": draw.choice([1, 2])}
                }
            }
        ],
    ]
    if orders:
        about = {"order_id": draw.choice(orders), "team_id": draw.choice("uv")}
        choices += [
            [{"cancel_order": {"order_id": about["order_id"]}}],
            [{draw.choice(["arrived", "finished", "failed"]): about}],
        ]
    return draw.choice(choices)
