"""The processes that plan, so that no solver can block the server or take it down.

In the server, `pool` hands out workers, `shares` says to whom, and `handle` controls one. In a worker, `main`
reads jobs, `jobs` runs them and `cache` keeps missions between them. `messages` is all that passes between
the two sides.
"""
