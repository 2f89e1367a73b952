"""From routes to times.

`scheduler` turns each team's sequence into a route. It makes the `stops`, places the `breaks`, and settles
the crisp decisions at the `governing` durations, one `outline` for each route. `timing` then gives every
sample its times, and `slack` says how much later each stop could be. Crisp time goes through `passes`.

`freeze` cuts a schedule at a moment, `record` replaces its guesses by reports, and `simulation` replays it.
"""
