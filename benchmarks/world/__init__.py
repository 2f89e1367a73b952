"""A simulated firm whose technicians do not do as planned. It shares no code or rule with the planner.

`firm` makes its mission, `habits` says how its people stray, and `day` plays one day against a server through
the public API alone. The world keeps its own `truth`, and `judge` holds the server's record against that.
Times are minutes.
"""
