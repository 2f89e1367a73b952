"""Decides what to plan, with which engine, and what to tell the caller.

`first_plan` plans a new mission, `disturbances` answers changes to a live one, and `background` improves it
in between. Each describes the work as a `replan.Subproblem`, which `solving` puts to the engines and
`explain` gives reasons for. No plan comes back without passing the checker.
"""
