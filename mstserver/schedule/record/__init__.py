"""Keeps the record of a cycle true: what a team reports outranks what the plan presumed.

`reports` puts a report on its stop, and `crews` draws the consequences for the order's other teams. `fitting`
takes back the presumed stops that the reports leave no time for. `silence` and `position` move a team's times
without a report on a visit, and `status` says how far each visit has got. All of them edit a `draft.Draft`.
None of them looks at promises: the plan that they leave may need repair.
"""
