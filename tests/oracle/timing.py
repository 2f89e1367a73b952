"""The earliest moments that keep a set of windows and gaps."""

from dataclasses import dataclass, field

from tests.oracle.units import fit


def after(gap, moment):
    """A gap is a number of ticks, or a function that gives the later moment, or None, for the earlier."""
    return gap(moment) if callable(gap) else moment + gap


@dataclass
class Timing:
    """Moments that are each as early as they can be."""

    least: dict = field(default_factory=dict)
    windows: dict = field(default_factory=dict)
    arcs: list = field(default_factory=list)
    jumps: int = 0  # how often a visit, refill or break can go on to a later window
    calm: int = 0  # from when on no speed changes

    @classmethod
    def of_all(cls, parts):
        whole = cls()
        for part in parts:
            whole.least |= part.least
            whole.windows |= part.windows
            whole.arcs += part.arcs
            whole.jumps, whole.calm = whole.jumps + part.jumps, max(whole.calm, part.calm)
        return whole

    def moment(self, key, windows, length=0, least=0):
        self.least[key], self.windows[key] = least, (windows, length)
        self.jumps += len(windows) - 1

    def fit(self, key, earliest):
        windows, length = self.windows[key]
        return None if earliest is None else fit(windows, earliest, length)

    def solve(self):
        times = {key: self.fit(key, least) for key, least in self.least.items()}
        if None in times.values():
            return None
        # Without a cycle that gains time, each jump to another window settles within one round per moment.
        # While speeds still change, a cycle may gain time for any number of rounds and then stop.
        rounds = (len(times) + 1) * (self.jumps + 1)
        while rounds:
            moved = []
            for first, second, gap in self.arcs:
                earliest = after(gap, times[first])
                if earliest is None or times[second] < earliest:
                    moved.append(times[second])
                    times[second] = self.fit(second, earliest)
                    if times[second] is None:
                        return None
            if not moved:
                return times
            rounds -= min(moved) >= self.calm
        return None
