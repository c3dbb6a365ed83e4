"""Knowledge error against time, with the windows, the burns and the limits."""

import numpy as np
from matplotlib.axes import Axes

from nlpmiom.navigation.accuracy import accuracy_of
from nlpmiom.navigation.covariance import total_sigmas
from nlpmiom.reports.plots.flown import FlownPlan
from nlpmiom.reports.plots.style import INK, MUTED, SMALL, label_axes
from nlpmiom.reports.plots.timeline import mark_burns, set_time_limits, shade_windows, time_label


def draw_sigma(axes: Axes, flown: FlownPlan) -> None:
    """Draw the position and velocity sigmas of a plan whose problem has a [navigation] table."""
    plan, limits = flown.plan, flown.plan.problem.limits
    accuracy = accuracy_of(flown.resolved, flown.path, plan.burns)
    line = accuracy.line
    times = line.times_s / flown.time_unit_s
    # All of a firing's error enters at its ignition, so the sigmas are true only at its two ends.
    shown = np.ones(times.size, dtype=bool)
    for ignition, cutoff in zip(line.ignitions, line.cutoffs, strict=True):
        shown[ignition + 1 : cutoff] = False
    # In low orbit a metre goes with about a millimetre a second, so one scale serves both.
    position, velocity = total_sigmas(accuracy.roots) * [[1e3], [1e6]]
    label_axes(axes, time_label(flown), "knowledge, 1-sigma")
    shade_windows(axes, flown)
    for name, unit, sigmas, most, colour, width in (
        ("position", "m", position, 1e3 * (limits.max_position_sigma_km or 0), INK, 1.4),
        ("velocity", "mm/s", velocity, 1e6 * (limits.max_velocity_sigma_km_s or 0), MUTED, 0.8),
    ):
        axes.plot(times[shown], sigmas[shown], color=colour, lw=width, label=f"{name} ({unit})")
        if most:
            axes.axhline(most, color=colour, lw=0.7 * width, ls="--", label=f"{name} limit")
    only_velocity = limits.max_velocity_sigma_km_s and not limits.max_position_sigma_km
    marked = (velocity if only_velocity else position)[line.ignitions]
    mark_burns(axes, flown, marked, axes.bbox.width / axes.figure.dpi, line.times_s[line.ignitions])
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(low, high * (high / low) ** 0.22)  # room for the legend
    set_time_limits(axes, flown)
    axes.legend(
        loc="upper left", ncols=4, fontsize=SMALL, labelcolor=INK, frameon=False, borderaxespad=0.1
    )
