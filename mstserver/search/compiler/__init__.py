"""Compiles annotated Python with Numba, and caches the machine code. It knows nothing of routing."""
