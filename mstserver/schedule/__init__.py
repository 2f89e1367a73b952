"""From routes to times.

`scheduler` turns sequences of orders into fuzzy schedules, `freeze` cuts a schedule at a moment, `reports`
replaces its guesses by facts, and `simulation` replays it. All four time stops through `timing`.
"""
