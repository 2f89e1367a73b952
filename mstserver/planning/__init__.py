"""Decides what to plan, with which engine, and what to tell the caller.

`first_plan` plans a new mission, `decide` answers changes to a live one, and `background` improves it in
between. `week` has all that spans cycles, and `disturbances` what happens within one. Each describes its work
as a `replan.Subproblem`, which `solving` puts to the engines and `explain` gives reasons for. `offers` finds
other times through a `desk`. No plan comes back without passing the checker.
"""
