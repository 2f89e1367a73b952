"""Files in and out: mission files, other solvers' formats, and plans as CSV and GeoJSON.

Everything here works on the protobuf messages. A file that is wrong, ambiguous or asks for what the planner
cannot honour raises `InvalidInput`, which names the place. `mstserver.formats.sheets` reads spreadsheets.
"""

from mstserver.formats.geojson import plan_geojson
from mstserver.formats.instance import Instance, write_solution
from mstserver.formats.messages import read_message
from mstserver.formats.recognise import read_instance
from mstserver.formats.table import plan_csv

__all__ = ["Instance", "plan_csv", "plan_geojson", "read_instance", "read_message", "write_solution"]
