"""The backends under the model.

`catalogue` says which are usable here, without importing any. `loading` opens a `session` on one, which
`ortools`, `pumpkin` and `minizinc` implement. `ranges` keeps numbers within a backend's integers.

CPMpy has no public way to set a variable's value, to warm-start Pumpkin, to annotate MiniZinc's search or to
interrupt CP-SAT. So the model uses these names, which is why CPMpy's version is bounded: `_BoolVarImpl`,
`_NumVarImpl`, a variable's `_value`, a solver's `user_vars`, `CPM_ortools.ort_solver`, `CPM_pumpkin._solhint`
and `to_pum_ivar`, and `CPM_minizinc._post_solve` and `mzn_txt_solve`.
"""
