"""Travel times and road shapes from a router: OSRM, Valhalla, or a map on which we run OSRM ourselves.

Routers are asked before planning and outside the workers, and what they answer is stored with the mission.
`tables` serves a whole mission, `new_places` a live one, and `shapes` a plan. `Routers` offers all three.
`courses` reads the shapes that a plan has already.
"""

from typing import TYPE_CHECKING

from mstserver import lazy
from mstserver.roads.courses import route_line, route_path
from mstserver.roads.errors import RouterError
from mstserver.roads.profiles import adopt, lacks_roads
from mstserver.roads.spec import add_flag, specs

if TYPE_CHECKING:
    from mstserver.roads.new_places import Found, RoadsNeeded, with_roads
    from mstserver.roads.routers import Blocking, Routers
else:
    __getattr__ = lazy.names(
        __name__, new_places=["Found", "RoadsNeeded", "with_roads"], routers=["Blocking", "Routers"]
    )

__all__ = [
    "Blocking",
    "Found",
    "RoadsNeeded",
    "RouterError",
    "Routers",
    "add_flag",
    "adopt",
    "lacks_roads",
    "route_line",
    "route_path",
    "specs",
    "with_roads",
]
