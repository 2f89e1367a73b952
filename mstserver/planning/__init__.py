"""Decides what to plan, with which engine, and what to tell the caller.

`first` makes first plans and `live` answers disturbances. Both put a `replan.Question` to the engines,
through `optimise` or `satisfy`, and no plan comes back without passing the checker.
"""
