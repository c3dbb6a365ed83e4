"""The primer vector along a plan."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.errors import InputError
from nlpmiom.model.results.explanation import Explanation
from nlpmiom.reports.plots.flown import flown_plan
from nlpmiom.reports.plots.output import default_style
from nlpmiom.reports.plots.style import BURN, INK, MUTED, add_legend, label_axes, new_figure
from nlpmiom.reports.plots.timeline import (
    mark_burns,
    set_time_limits,
    shade_windows,
    time_label,
    window_legend,
)

_HELPS = "#f08c00"


@default_style()
def primer_figure(explanation: Explanation, path: Trajectory | None = None) -> Figure:
    """Return a figure of the primer vector's size, with the best time for another burn marked."""
    primer = explanation.primer
    if primer is None:
        raise InputError("a plan with no burns, or no weight on impulses, has no primer vector")
    flown = flown_plan(explanation.plan, path, 1.015 * float(primer.times_s.max()))
    figure = new_figure(12, 3.8, "Primer vector: a small extra burn pays where it is above 1")
    axes = figure.subplots()
    label_axes(axes, time_label(flown), "size of the primer vector")
    shade_windows(axes, flown)
    times, seen = primer.times_s / flown.time_unit_s, np.where(primer.allowed, primer.size, np.nan)
    axes.axhline(1, color=MUTED, linewidth=0.9, linestyle=(0, (5, 3)))
    legend: dict[str, Artist] = {"where a burn is allowed": axes.plot(times, seen, INK, lw=1.7)[0]}
    if not primer.allowed.all():
        legend["where it is not"] = axes.plot(times, primer.size, "#98a1ad", lw=0.9, zorder=1.9)[0]
    mark_burns(axes, flown, np.interp(flown.burns_s, primer.times_s, primer.size), 11.0)
    legend["burn"] = axes.plot([], [], "o", color=BURN, markersize=5)[0]
    if (best_s := primer.best_time_s) is not None:
        axes.fill_between(times, 1, np.maximum(seen, 1), color=_HELPS, alpha=0.3, linewidth=0)
        best = (best_s / flown.time_unit_s, np.nanmax(seen))
        star = axes.plot(*best, "*", color=_HELPS, markersize=14, mec=INK, mew=0.5, zorder=7)
        legend["best place for another"] = star[0]
    low, high = min(primer.size.min(), 1.0), max(primer.size.max(), 1.0)
    pad = 0.08 * max(high - low, 0.05)
    axes.set_ylim(max(low - pad, 0.0), high + pad)
    set_time_limits(axes, flown)
    add_legend(figure, legend | window_legend(flown))
    return figure
