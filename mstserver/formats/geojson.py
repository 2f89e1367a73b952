"""A plan as GeoJSON (RFC 7946): a line for each route, and a point for each visit and unserved order."""

from __future__ import annotations

import json
from itertools import groupby
from typing import Any

from mst.v1.mission_pb2 import Mission
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan, Route
from mstserver.domain.errors import invalid
from mstserver.formats.moments import calendar, on_calendar, spread

Json = dict[str, Any]


def plan_geojson(mission: Mission, plan: Plan) -> str:
    """A place without a latitude and longitude gives a feature without geometry, and lines pass it by."""
    locations = mission.network.locations
    points = {
        place.id: [place.longitude, place.latitude] for place in locations if place.HasField("latitude")
    }
    if not points:
        raise invalid("network.locations", "GeoJSON needs latitudes and longitudes, and no location has them")
    anchor = calendar(mission)

    def figures(name: str, moment: Ofn) -> Json:
        return {
            f"{name}_{figure}": local.isoformat() if (local := on_calendar(anchor, time)) else round(time, 6)
            for figure, time in (spread(moment)._asdict().items() if moment.points else ())
        }

    def point(location: str, properties: Json) -> Json:
        geometry = {"type": "Point", "coordinates": points[location]} if location in points else None
        return _feature(geometry, properties | {"location": location})

    starts = {team.id: team.start for team in mission.teams}
    features = []
    for route in plan.routes:
        if not route.visits and not route.empty_legs:
            continue
        line = [points[place] for place in route_path(route, starts.get(route.team, "")) if place in points]
        properties = {"kind": "route", "team": route.team, "visits": len(route.visits)}
        properties |= figures("take_off", route.take_off) | figures("return", route.return_time)
        features.append(
            _feature({"type": "LineString", "coordinates": line} if line[1:] else None, properties)
        )
        for stop, visit in enumerate(route.visits, 1):
            properties = {"kind": "visit", "team": route.team, "stop": stop, "order": visit.order}
            properties |= figures("start", visit.start) | figures("finish", visit.finish)
            features.append(point(visit.location, properties | {"lateness": visit.lateness}))
    places = {order.id: order.location for order in mission.orders}
    for unserved in plan.unserved:
        properties = {"kind": "unserved", "order": unserved.order, "reason": unserved.reason.message}
        features.append(point(places.get(unserved.order, ""), properties))
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'


def route_path(route: Route, start: str) -> list[str]:
    """The locations that a team passes, in order."""
    stops = [(leg.visits_before, leg.location) for leg in route.empty_legs]
    stops += [(position, visit.location) for position, visit in enumerate(route.visits)]
    places = (start, *(place for _, place in sorted(stops, key=lambda stop: stop[0])))
    return [place for place, _ in groupby(places) if place]


def _feature(geometry: Json | None, properties: Json) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": properties}
