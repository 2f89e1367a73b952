"""Generated from schema/mstserver/stored/v2 by `make generate`."""
