"""VRPLIB: capacities, time windows, several depots and site restrictions."""

from mstserver.formats.vrplib.problem import read
from mstserver.formats.vrplib.sections import recognises

__all__ = ["read", "recognises"]
