"""What the last release promised, as `surface.py` recorded it."""

import json
from pathlib import Path

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))
