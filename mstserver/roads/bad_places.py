"""Says why no road leads to a place."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mstserver.domain.errors import Fault, InvalidInput
from mstserver.roads.router import Router, in_words, together

NO_COORDINATES = "needs a latitude and a longitude, as its roads come from a router"

_MOST_EXPLAINED = 20


class Place(NamedTuple):
    path: str
    id: str
    point: complex


async def refusal(places: Sequence[Place], routers: Iterable[Router]) -> InvalidInput:
    asked = list(routers)
    faults = await together(_fault(place, asked) for place in places[:_MOST_EXPLAINED])
    faults += [
        Fault(place.path, f"no road leads to {place.id!r} either") for place in places[_MOST_EXPLAINED:]
    ]
    return InvalidInput(faults)


async def _fault(place: Place, routers: Sequence[Router]) -> Fault:
    point, named = place.point, f"{place.id!r} at {in_words(place.point)}"
    metres = [await router.metres_to_road(point) for router in routers]
    if any(distance <= router.spec.snap for distance, router in zip(metres, routers, strict=True)):
        advice = "if a team can get there, give its roads as edges"
        return Fault(
            place.path, f"{named} is cut off, as on an island: no road leads there and back; {advice}"
        )
    for router in routers if abs(point.real) <= 90 else ():
        if await router.metres_to_road(complex(point.imag, point.real)) <= router.spec.snap:
            return Fault(place.path, f"{named} is far from any road; its latitude and longitude seem swapped")
    nearest, router = min(zip(metres, routers, strict=True), key=lambda pair: pair[0])
    distance = f"{math.ceil(nearest)} m" if nearest < 1000 else f"{nearest / 1000:,.1f} km"
    where = f"{distance if nearest < math.inf else 'far'} from any road on the map of {router.spec.name!r}"
    return Fault(place.path, f"{named} is {where}, whose option snap allows {router.spec.snap:g} m")
