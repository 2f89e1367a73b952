"""Says why an order cannot be served.

`quick_refusals` are proofs that need no solver. `conflicts` names the promises in the way, and `binding` the
rules that keep them apart.
"""
