"""Puts a subproblem to the engines.

`best_plan` optimises, and `any_plan` stops at the first plan or proof. `engines` says which engine may take a
subproblem. `quick_insert` needs neither: it puts one order into one of the plan's `openings`.
`team_by_team` and `relaxations` prove refusals on a fleet too large for the model, and `nearby` keeps a
repair local.
"""
