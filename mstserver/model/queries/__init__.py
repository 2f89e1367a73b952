"""The questions that the model answers, one module each.

`best` finds the optimum and `feasible` any plan, trying the `timetable` relaxation first. `conflicts` and
`binding` explain a refusal, by orders and by rules. `start_bounds` says how early or late an order can start,
and `neighbourhoods` improves a large plan a few routes at a time.
"""
