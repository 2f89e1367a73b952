"""The text files of routing research: VRPLIB and its dialects, Solomon's, and Li and Lim's.

`keys` (with `sections`) and `solomon` each read a `Problem`. `translation` makes it a mission, and `solution`
writes a plan as VRPLIB's solutions are written.
"""

from __future__ import annotations

from functools import partial

from mstserver.formats.instance import Instance
from mstserver.formats.vrplib import keys, sections, solomon, solution
from mstserver.formats.vrplib.translation import origin, to_mission


def read(text: str, name: str) -> Instance | None:
    """None if the text is none of these."""
    problem = keys.read(text, name) if sections.recognises(text) else solomon.read(text, name)
    if problem is None:
        return None
    return Instance(to_mission(problem), "vrplib", partial(solution.write, problem), origin(problem))
