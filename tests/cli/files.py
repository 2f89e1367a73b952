"""Files for the commands to read, with answers that can be worked out by hand."""

import json
from pathlib import Path

# The schedule in docs/concepts.md, and an order that nobody is qualified for.
MISSION = """
period: 200
network:
  locations: [{id: base}, {id: a}]
  edges: [{origin: base, destination: a, time: [8, 10, 15], both_ways: true}]
teams: [{id: u1, start: base, end: base}]
orders:
  - {id: boiler, location: a, windows: [{open: 50, close: 100}], service: [20, 20, 30]}
  - {id: gas, location: a, qualifications: [gas]}
"""


def write(name, content):
    """Into the current folder. What is not text is written as JSON."""
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return name


def sequences(plan):
    return {route["team"]: [visit["order"] for visit in route.get("visits", [])] for route in plan["routes"]}
