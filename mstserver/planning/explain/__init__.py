"""Says why an order cannot be served, and when it could be.

`quick_refusals` are proofs that need no solver. `relaxations` are small parts of a large mission, on which
the model can prove a refusal. `conflicts` names the promises in the way, and `offers` finds other windows.
"""
