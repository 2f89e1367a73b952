"""Holds what a Reason message claims against brute force."""

from mst.v1 import plan_pb2


def claim_faults(reason, wanted, futures, promises, others):
    """`wanted` were refused beside the `promises`. Those and the `others` may serve as stepping stones."""
    # That an order does not pay is shown by the plan's cost being the least.
    if not reason.proven or reason.code == plan_pb2.REASON_CODE_VALUE:
        return
    stones = {*promises, *others}
    between = reason.code in (plan_pb2.REASON_CODE_CONFLICT, plan_pb2.REASON_CODE_MOVES)
    conflict = set(reason.orders) - set(wanted) if between else set()
    if not conflict <= set(promises):
        yield f"the conflict of {wanted} names {conflict - set(promises)}, which are no promises"
    elif futures.possible({*wanted, *conflict}, stones):
        yield f"{wanted} can be served, though it is proved that {reason.message}"
    for member in conflict if reason.minimal else ():
        if not futures.possible({*wanted, *conflict} - {member}, stones):
            yield f"the conflict of {wanted} with {conflict} is not minimal: {member} can be spared"
