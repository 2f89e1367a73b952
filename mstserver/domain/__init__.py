"""Missions, plans and disturbances as immutable values in whole ticks. Knows no protobuf and no solver."""
