"""From a problem to its CPMpy model.

`legs` gives travel times and costs, and `graph` finds the visits and arcs that can be part of a plan.
`time_axis` scales time down, and `variables` gives the graph its variables. `constraints`, `objective` and
`symmetry` state the rules, and `assemble` puts them together. `hints` turns routes back into values.
"""
