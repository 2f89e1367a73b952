"""Decides what to plan, with which engine, and what to tell the caller.

`first` makes first plans and `live` answers disturbances. Both put `replan.Question`s to the `engines`, and
no plan comes back from a question without passing the checker.
"""
