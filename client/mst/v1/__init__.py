"""Generated from protos/mst/v1 by `make generate`."""
