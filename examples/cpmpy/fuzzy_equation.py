"""Solves A + X = C, which has no solution in ordinary fuzzy arithmetic when C is narrower than A.

A team is back at A, some time from 78 to 95, and must take off again at exactly C. Its wait X is negatively
oriented: the later it is back, the less it waits.
"""

import cpmpy as cp

from mstserver.modelling import OFN, fuzzyvar


def main() -> None:
    a, c = OFN([78, 80, 95]), OFN(235)
    x = fuzzyvar(0, 1000, name="x")
    if not cp.Model(a + x == c).solve():
        raise SystemExit("no solution")
    wait = x.value()
    print(f"X = {wait}, {wait.orientation.value}")


if __name__ == "__main__":
    main()
