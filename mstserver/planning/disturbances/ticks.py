"""When a mission that is tied to the server's clock needs to be told that time has passed."""

from __future__ import annotations

from mstserver.domain.state import State
from mstserver.schedule.record.silence import next_report_due

_PATIENCE_SECONDS = 60
_SECONDS_BETWEEN_TICKS = 300


def tick_due(state: State) -> int | None:
    """When a cycle begins, a little after a report is due, and every few minutes while it stays away."""
    mission = state.mission
    rolls = mission.horizon or mission.retention is not None
    if not (mission.server_clock and mission.anchor and (mission.by_reports or rolls)):
        return None
    second = mission.scale.per_unit / mission.anchor.unit.total_seconds()
    offset = mission.offset(state.cycle)
    due = next_report_due(state.day(state.cycle), state.now - offset) if mission.by_reports else None
    moments = [offset + mission.period] if mission.period else []
    if due is not None:
        wait = _PATIENCE_SECONDS if offset + due > state.now else _SECONDS_BETWEEN_TICKS
        moments.append(max(offset + due, state.now) + max(1, round(wait * second)))
    return min(moments, default=None)
