"""The convergence plot."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from benchmarks.instances import Instance
from benchmarks.runner import Row, title, where

STYLES = [{"color": "#0072b2", "linestyle": "-"}, {"color": "#d55e00", "linestyle": "--"}]


def convergence(instances: Sequence[Instance], solvers: Sequence[str], rows: list[Row], path: Path) -> None:
    """A panel for each instance and a line for each run, from the (seconds, cost) pairs of its `trace`."""
    figure = Figure(figsize=(3 * len(instances) + 0.5, 3), layout="constrained")
    panels = figure.subplots(1, len(instances), squeeze=False)[0]
    for panel, instance in zip(panels, instances, strict=True):
        runs = [row for row in where(rows, instance=instance.name) if row.get("trace") and "gap" in row]
        for solver, style in zip(solvers, STYLES, strict=False):
            for number, row in enumerate(where(runs, solver=solver)):
                seconds, costs = zip(*row["trace"], strict=True)
                gaps = [100 * (cost / instance.best - 1) for cost in costs]
                label = None if number else title(solver)
                panel.step(seconds, gaps, where="post", linewidth=1, label=label, **style)
        # First plans are far worse than last ones, and would flatten the rest.
        top = max([1, *(4 * row["gap"] for row in runs)])
        panel.set(title=instance.name, xlabel="seconds", xlim=(0, None), ylim=(0, top))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("% above the best known")
    if panels[0].lines:
        panels[0].legend(frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "convergence"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
