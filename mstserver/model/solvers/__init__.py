"""The backends under the model.

`catalogue` says which are usable here, without importing any. `loading` opens a `session` on one, which
`ortools`, `pumpkin` and `minizinc` implement. `ranges` keeps numbers within a backend's integers.
"""
