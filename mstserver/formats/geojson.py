"""A plan as GeoJSON (RFC 7946): a line for each route, and a point for each stop and unserved order."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from mst.v1.mission_pb2 import Mission, Order, Team
from mst.v1.ofn_pb2 import Ofn
from mst.v1.plan_pb2 import Plan, Route
from mstserver.domain.errors import invalid
from mstserver.formats.itinerary import Days, carries_goods, itinerary, status
from mstserver.formats.moments import calendar, on_calendar, spread
from mstserver.roads import route_line, route_path

Json = dict[str, Any]


def plan_geojson(mission: Mission, plan: Plan, later: Days = ()) -> str:
    """A place without a latitude and longitude gives a feature without geometry, and lines pass it by."""
    features = []
    for terms, day in ((mission, plan), *later):
        for geometry, properties in _Day(terms, day).features():
            properties |= {"cycle": day.cycle} if later else {}
            features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    rows = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n'


class _Day:
    def __init__(self, mission: Mission, plan: Plan) -> None:
        self._plan, self._anchor = plan, calendar(mission)
        self._teams = {team.id: team for team in mission.teams}
        self._orders = {order.id: order for order in mission.orders}
        self._places = {place.id: place for place in mission.network.locations if place.HasField("latitude")}
        self._with_loads = carries_goods(plan)
        if not self._places:
            raise invalid(
                "network.locations", "GeoJSON needs latitudes and longitudes, and no location has them"
            )

    def features(self) -> Iterator[tuple[Json | None, Json]]:
        for route in self._plan.routes:
            if route.visits or route.empty_legs:
                yield from self._route(route, self._teams.get(route.team, Team()))
        for unserved in self._plan.unserved:
            properties = {"kind": "unserved", "order": unserved.order, "reason": unserved.reason.message}
            yield self._point(self._orders.get(unserved.order, Order()).location, properties)

    def _route(self, route: Route, team: Team) -> Iterator[tuple[Json | None, Json]]:
        places = [self._places[place] for place in route_path(route, team.start) if place in self._places]
        line = route_line(route) or [(place.longitude, place.latitude) for place in places]
        properties = {"kind": "route", "team": route.team, "visits": len(route.visits)}
        properties |= {"map_credit": self._plan.map_credit} if route.shapes else {}
        properties |= self._figures("take_off", route.take_off) | self._figures("return", route.return_time)
        yield {"type": "LineString", "coordinates": line} if line[1:] else None, properties
        for entry in itinerary(route, team):
            if entry.kind not in ("visit", "refill"):
                continue
            properties = {"kind": entry.kind, "team": route.team}
            if visit := entry.visit:
                properties |= {"stop": entry.stop, "order": visit.order, "lateness": visit.lateness}
                properties |= {"status": status(visit), "reported": visit.reported}
                properties |= {"cargo": list(visit.cargo)} if visit.cargo else {}
            properties |= self._figures("start", entry.start) | self._figures("finish", entry.finish)
            yield self._point(
                entry.location, properties | ({"load": list(entry.load)} if self._with_loads else {})
            )

    def _point(self, location: str, properties: Json) -> tuple[Json | None, Json]:
        place, order = self._places.get(location), self._orders.get(properties.get("order", ""), Order())
        if labels := {**(place.labels if place else {}), **order.labels}:
            properties["labels"] = dict(sorted(labels.items()))
        geometry = {"type": "Point", "coordinates": [place.longitude, place.latitude]} if place else None
        return geometry, properties | {"location": location}

    def _figures(self, name: str, moment: Ofn | None) -> Json:
        return {
            f"{name}_{figure}": local.isoformat()
            if (local := on_calendar(self._anchor, time))
            else round(time, 6)
            for figure, time in (spread(moment)._asdict().items() if moment and moment.points else ())
        }
