"""Compiles annotated Python with Numba, and caches the machine code. It knows nothing of routing.

Compiled files import `layout` and `native`. `lowering` makes machine code of them, `cache` keeps it and
`loader` runs it. Only `lowering` imports Numba, so a process that finds the code in the cache never does.
"""
