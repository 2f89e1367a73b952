"""Takes a mission's model into CPMpy, changes it, and then replans it after a disturbance. No server runs."""

import cpmpy as cp

from mst.v1.plan_pb2 import Plan
from mstserver.modelling import model_mission, model_replan

PLACES = {"base": (0, 0), "mill": (30, 0), "dairy": (30, 40), "school": (0, 40), "clinic": (15, 20)}
JOBS = {"boiler": "mill", "cooler": "dairy", "heating": "school", "lift": "clinic"}
MISSION = {
    "network": {
        "locations": [{"id": name, "x": x, "y": y} for name, (x, y) in PLACES.items()],
        "speed": 1,
        "spread": {"points": [0.9, 1, 1.2]},
    },
    "teams": [{"id": name, "start": "base", "end": "base"} for name in ("ana", "ben")],
    "orders": [
        {"id": job, "location": place, "service": {"points": [20, 25, 30]}, "mandatory": True}
        for job, place in JOBS.items()
    ],
}


def show(title: str, plan: Plan) -> None:
    routes = (
        f"{route.team}: {' '.join(visit.order for visit in route.visits) or '-'}" for route in plan.routes
    )
    print(f"{title}: {'; '.join(routes)}; travel {plan.cost.travel:g}")


def main() -> None:
    day = model_mission(MISSION)
    show("Least travel", day.solve())

    day.model += day.serves["boiler"]["ben"]
    day.model.minimize(cp.max(day.start(job) for job in JOBS))
    show("Last start as early as possible, with Ben at the boiler", day.solve())

    leak = {"id": "leak", "location": "mill", "windows": [{"open": 0, "close": 200}]}
    replan = model_replan(day.state(), {"at": 10, "changes": [{"addOrder": {"order": leak}}]})
    replan.model += ~replan.serves["leak"]["ben"]
    show("A leak at 10, which Ben must not take", replan.solve())


if __name__ == "__main__":
    main()
