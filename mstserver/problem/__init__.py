"""The one frozen, array-based problem that both engines read, and the routes that they return.

`arrays` defines it. `build` makes it from one cycle of a mission and that cycle's frozen past.
"""
