"""Answers a disturbance.

`decide` finds the cycles that it reaches, and `apply` changes their terms. `facts` then repairs a plan after
changes that cannot be refused, and `requests` accepts or refuses the others.
"""
