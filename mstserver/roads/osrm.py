"""OSRM's HTTP API: the services `table`, `nearest` and `route`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import polyline

from mstserver.domain.fetched import Keys
from mstserver.roads.connection import Refusal
from mstserver.roads.courses import Line
from mstserver.roads.errors import TooLarge
from mstserver.roads.router import Router, Table, read_table

_USUAL_CELLS = 100 * 100


class Osrm(Router):
    # Reading the JSON of a larger block would hold up the server's other calls.
    most_cells = 500 * 500

    async def _block(self, origins: Keys, destinations: Keys) -> Table:
        numbers = [*map(str, range(len(origins) + len(destinations)))]
        query = (
            f"annotations=duration,distance&sources={';'.join(numbers[: len(origins)])}"
            f"&destinations={';'.join(numbers[len(origins) :])}"
        )
        try:
            answer = await self._ask("table", [*origins.tolist(), *destinations.tolist()], query)
        except Refusal as refusal:
            if refusal.code != "TooBig":
                raise
            # OSRM does not say what its limit is.
            cells = len(origins) * len(destinations)
            raise TooLarge(max(cells // 2, _USUAL_CELLS if cells > _USUAL_CELLS else 0)) from None
        table = read_table(answer["durations"], answer["distances"], origins, destinations)
        table[1] /= 1000
        # OSRM moves a place to a road however far away that is.
        table[:, self._too_far(answer["sources"]), :] = np.inf
        table[:, :, self._too_far(answer["destinations"])] = np.inf
        return table

    async def _metres_to_road(self, place: complex) -> float:
        try:
            return float((await self._ask("nearest", [place], "number=1"))["waypoints"][0]["distance"])
        except Refusal as refusal:
            if refusal.code != "NoSegment":
                raise
            return math.inf

    async def _shape(self, origin: complex, destination: complex) -> Line | None:
        try:
            answer = await self._ask("route", [origin, destination], "overview=full&geometries=polyline6")
        except Refusal as refusal:
            if refusal.code not in ("NoRoute", "NoSegment"):
                raise
            return None
        if any(self._too_far(answer["waypoints"])):
            return None
        return polyline.decode(answer["routes"][0]["geometry"], 6, geojson=True)

    async def _ask(self, service: str, places: Iterable[complex], query: str) -> Any:
        # A polyline would be half as long, and takes Python ten times as long to write.
        coordinates = ";".join(f"{place.real:.6f},{place.imag:.6f}" for place in places)
        # `osrm-routed` ignores the vehicle, but a proxy before several of them may not.
        vehicle = "driving" if self.spec.vehicle == "car" else self.spec.vehicle
        path = f"/{service}/v1/{vehicle}/{coordinates}"
        answer = await self.connection.ask(path, f"{query}&generate_hints=false")
        if answer["code"] != "Ok":
            raise Refusal(answer)
        return answer

    def _too_far(self, waypoints: Any) -> list[bool]:
        return [waypoint["distance"] > self.spec.snap for waypoint in waypoints]
