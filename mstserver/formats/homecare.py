"""The home health care routing and scheduling problem (HHCRSP), in the JSON of Ceschia and others.

Each service of a patient is one order. The mission's cost is three times the format's.
"""

from __future__ import annotations

import json
from functools import partial
from typing import NamedTuple

from mst.v1.mission_pb2 import TEAM_RELATION_DIFFERENT, Link, Mission, Window
from mst.v1.network_pb2 import Location
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan
from mstserver.formats.instance import Instance
from mstserver.formats.names import hint
from mstserver.formats.nodes import Node, distinct
from mstserver.formats.origin import FieldPath, Origin, check_roads, longest_road


class Need(NamedTuple):
    patient: Node
    service: str
    duration: Node


Needs = dict[str, Need]  # by the id of the order


def read(root: Node) -> Instance:
    root.only(["name", "area", "patients", "services", "caregivers", "central_offices", "distances"])
    mission = Mission(id=root["name"].text() if root["name"] else "")
    mission.prices.worst_lateness = 1
    offices, patients = root["central_offices"].items(), root["patients"].items()
    if len(offices) != 1:
        raise root["central_offices"].error(f"should list one office, not {len(offices)}")
    places = [offices[0].only(["id", "location"]), *patients]
    services, caregivers = root["services"].items(), root["caregivers"].items()
    for group in (places, services, caregivers):
        distinct(member["id"] for member in group)
    mission.network.locations.extend(map(_location, places))
    distances = root["distances"].square(len(places))
    check_roads(distances, longest_road(mission.resolution), "distances[{}][{}]".format)
    mission.network.matrix.samples.add().times.extend(distances.ravel().tolist())
    office = mission.network.locations[0].id
    for caregiver in caregivers:
        abilities = [ability.text() for ability in caregiver.only(["id", "abilities"])["abilities"].items()]
        mission.teams.add(id=caregiver["id"].text(), qualifications=abilities, start=office, end=office)
    durations = {s["id"].text(): s.only(["id", "default_duration"])["default_duration"] for s in services}
    needs: Needs = {}
    for patient in patients:
        _add_patient(mission, patient, durations, needs)
    origin = Origin(partial(_place, mission, needs), [(r"mandatory order", "visit")])
    return Instance(mission, "hhcrsp", partial(_write, needs), origin)


def _place(mission: Mission, needs: Needs, path: FieldPath) -> str:
    match path:
        case ["orders", int(number), field, *_]:
            patient, _, duration = needs[mission.orders[number].id]
            fields = {"service": duration, "windows": patient["time_window"], "location": patient["id"]}
            return fields.get(str(field), patient["required_caregivers"]).path
        case ["links", int(number), *_]:
            return needs[mission.links[number].first].patient["synchronization"]["distance"].path
        case ["teams", int(number), field, *_]:
            return f"caregivers[{number}].{'id' if field == 'id' else 'abilities'}"
        case ["network", "locations", int(number), *field]:
            place = f"patients[{number - 1}]" if number else "central_offices[0]"
            return f"{place}.{'id' if field == ['id'] else 'location'}"
    return "distances"


def _location(place: Node) -> Location:
    location = Location(id=place["id"].text())
    if place["location"]:
        location.x, location.y = (coordinate.signed() for coordinate in place["location"].items(2))
    return location


def _add_patient(mission: Mission, patient: Node, durations: dict[str, Node], needs: Needs) -> None:
    patient.only(["id", "location", "time_window", "required_caregivers", "synchronization"])
    name, wanted = patient["id"].text(), patient["required_caregivers"].items()
    if len(wanted) not in (1, 2):
        raise patient["required_caregivers"].error(f"should list one service or two, not {len(wanted)}")
    opening, close = patient["time_window"].span()
    for need in wanted:
        service = need.only(["service", "duration"])["service"].text()
        if service not in durations:
            raise need["service"].error(f"there is no service {service!r}; {hint(service, durations)}")
        order = f"{name}/{service}"
        if order in needs:
            raise need["service"].error(
                f"{order} is asked for twice, and a solution could not tell which is which"
            )
        needs[order] = Need(patient, service, need["duration"] or durations[service])
        mission.orders.add(
            id=order,
            location=name,
            service=Ofn(points=[needs[order].duration.number()]),
            windows=[Window(open=opening, close=close)],
            qualifications=[service],
            mandatory=True,
            start_only=True,
            lateness_cost=1,
        )
    if len(wanted) == 2:
        mission.links.append(_link(mission.orders[-2].id, mission.orders[-1].id, patient["synchronization"]))
    elif patient["synchronization"]:
        raise patient["synchronization"].error("needs two services, and the patient has one")


def _link(first: str, second: str, rule: Node) -> Link:
    kind = rule.only(["type", "distance"])["type"].text()
    if kind not in ("simultaneous", "sequential"):
        raise rule["type"].error(f"should be simultaneous or sequential, not {kind!r}")
    least, greatest = rule["distance"].span() if kind == "sequential" or rule["distance"] else (0, 0)
    if kind == "simultaneous" and greatest:
        raise rule["distance"].error("contradicts the type simultaneous")
    return Link(first=first, second=second, min_lag=least, max_lag=greatest, teams=TEAM_RELATION_DIFFERENT)


def _write(needs: Needs, plan: Plan) -> str:
    routes = [
        {
            "caregiver_id": route.team,
            "locations": [
                {
                    "patient": visit.location,
                    "service": needs[visit.order].service,
                    # The format's arrival is the start of service.
                    "arrival_time": round(visit.start.points[-1], 3),
                    "departure_time": round(visit.finish.points[-1], 3),
                }
                for visit in route.visits
            ],
        }
        for route in plan.routes
    ]
    visits = sorted((v for route in plan.routes for v in route.visits), key=lambda v: v.start.points[-1])
    ordering = list(dict.fromkeys(visit.location for visit in visits))
    return json.dumps({"global_ordering": ordering, "routes": routes}, indent=2, ensure_ascii=False) + "\n"
