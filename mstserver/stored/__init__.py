"""A live mission as the named parts that the store keeps, so that a revision writes only what it changes.

`codec` turns records into the messages of `schema/`, `fields` splits a record into parts, and `parts` does so
for a whole state. `given` keeps the caller's own message, and `format1` upgrades what older versions wrote.
`StoredMission` puts these together, and is all that other packages need.
"""

from mstserver.stored.mission import StoredMission
from mstserver.stored.parts import advance_state, changed_parts, load_state

__all__ = ["StoredMission", "advance_state", "changed_parts", "load_state"]
