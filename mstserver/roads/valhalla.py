"""Valhalla's HTTP API: the actions `sources_to_targets`, `locate` and `route`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import polyline
from numpy.typing import NDArray

from mstserver.domain.fetched import Keys
from mstserver.roads.connection import Refusal
from mstserver.roads.courses import Line
from mstserver.roads.errors import TooLarge
from mstserver.roads.router import Router, Table, in_words, km_between, read_table

_TOO_MANY, _TOO_FAR_APART, _UNCONNECTED, _NO_ROAD_NEAR, _NO_PATH = 150, 154, 170, 171, 442
_COSTINGS = {"car": "auto", "foot": "pedestrian"}
_TILES_PER_DEGREE = 4
_WIDE_SEARCH_METRES = 35_000


class Valhalla(Router):
    # A larger block could outlast the time-out.
    most_cells = 100 * 100

    async def _block(self, origins: Keys, destinations: Keys) -> Table:
        """One place that Valhalla cannot use fails the whole request, so the others are asked for apart."""
        request = {"sources": self._places(origins), "targets": self._places(destinations), "verbose": False}
        try:
            answer = await self._ask("sources_to_targets", request)
        except Refusal as refusal:
            if refusal.code == _TOO_MANY:
                stated = re.search(r"\d+", refusal.text)
                cells = len(origins) * len(destinations)
                raise TooLarge(int(stated[0]) if stated and int(stated[0]) < cells else cells // 2) from None
            if refusal.code not in (_TOO_FAR_APART, _UNCONNECTED, _NO_ROAD_NEAR, _NO_PATH):
                raise
            return await self._block_in_parts(origins, destinations, refusal)
        roads = answer["sources_to_targets"]
        if isinstance(roads, dict):
            return read_table(roads["durations"], roads["distances"], origins, destinations)
        # Older releases know only the verbose form.
        seconds, km = ([[road[key] for road in row] for row in roads] for key in ("time", "distance"))
        return read_table(seconds, km, origins, destinations)

    async def _block_in_parts(self, origins: Keys, destinations: Keys, refusal: Refusal) -> Table:
        places = np.concatenate([origins, destinations])
        near = await self._distances(places, self.spec.snap) < math.inf
        rows, columns = np.split(near, [len(origins)])
        if not near.all():
            parts = [(rows, columns)]
        elif refusal.code == _TOO_FAR_APART:
            middle = complex(np.median(places.real), np.median(places.imag))
            farthest = in_words(places[km_between(places, middle).argmax()])
            limit = "are further apart than its max_matrix_distance"
            raise self.connection.error(f"refused places that {limit}; the outermost is at {farthest}")
        elif refusal.code == _NO_ROAD_NEAR:
            raise refusal
        # Valhalla judges by whole tiles which places are unconnected.
        elif (half := _half_of_the_tiles(origins)).any():
            parts = [(half, columns), (~half, columns)]
        elif (half := _half_of_the_tiles(destinations)).any():
            parts = [(rows, half), (rows, ~half)]
        else:
            parts = []
        table = np.full((2, len(origins), len(destinations)), np.inf)
        for rows, columns in parts:
            if rows.any() and columns.any():
                block = await self._block(origins[rows], destinations[columns])
                table[:, np.outer(rows, columns)] = block.reshape(2, -1)
        return table

    async def _metres_to_road(self, place: complex) -> float:
        return float((await self._distances(np.array([place]), max(self.spec.snap, _WIDE_SEARCH_METRES)))[0])

    async def _distances(self, places: Keys, within: float) -> NDArray[np.float64]:
        """Metres to each place's nearest road."""
        answer = await self._ask("locate", {"locations": self._places(places, within)})
        metres = []
        for place, found in zip(places.tolist(), answer, strict=True):
            roads = [complex(edge["correlated_lon"], edge["correlated_lat"]) for edge in found["edges"] or ()]
            metres.append(km_between(roads, place).min(initial=math.inf) * 1000)
        return np.array(metres)

    async def _shape(self, origin: complex, destination: complex) -> Line | None:
        request = {"locations": self._places([origin, destination]), "directions_type": "none"}
        try:
            answer = await self._ask("route", request)
        except Refusal as refusal:
            if refusal.code not in (_UNCONNECTED, _NO_ROAD_NEAR, _NO_PATH):
                raise
            return None
        return polyline.decode(answer["trip"]["legs"][0]["shape"], 6, geojson=True)

    async def _ask(self, action: str, request: dict[str, Any]) -> Any:
        costing = _COSTINGS.get(self.spec.vehicle, self.spec.vehicle)
        return await self.connection.ask(
            f"/{action}", body=request | {"costing": costing, "units": "kilometers"}
        )

    def _places(self, places: Iterable[complex], within: float = 0.0) -> list[dict[str, float]]:
        cutoff = math.ceil(within or self.spec.snap)
        return [{"lat": place.imag, "lon": place.real, "search_cutoff": cutoff} for place in places]


def _half_of_the_tiles(places: Keys) -> NDArray[np.bool_]:
    """Which places lie in the first half of their tiles: none, if they all share one."""
    corners = np.floor(places.real * _TILES_PER_DEGREE) + 1j * np.floor(places.imag * _TILES_PER_DEGREE)
    tiles, numbers = np.unique(corners, return_inverse=True)
    return numbers < len(tiles) // 2
