"""The units in which an anchored mission counts time."""

from datetime import timedelta

from mst.v1 import mission_pb2

TIME_UNITS = {
    mission_pb2.TIME_UNIT_SECOND: timedelta(seconds=1),
    mission_pb2.TIME_UNIT_MINUTE: timedelta(minutes=1),
    mission_pb2.TIME_UNIT_HOUR: timedelta(hours=1),
}
