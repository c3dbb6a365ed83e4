"""The panels that run along time: altitude, and contacts."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nlpmiom.astro.algebra import Array
from nlpmiom.quantities import calendar, length
from nlpmiom.reports.plots.entry import mark_entry
from nlpmiom.reports.plots.flown import UNUSED, FlownPlan
from nlpmiom.reports.plots.labels import HALO, burn_numbers, groups_along
from nlpmiom.reports.plots.style import BURN, INK, MUTED, SMALL, label_axes, literal
from nlpmiom.visibility.spans import Span

MOST_ROWS = 24
UPLINK: dict[str, Any] = {
    "marker": "v",
    "ls": "",
    "color": INK,
    "ms": 6,
    "mec": "white",
    "mew": 0.6,
}


def length_unit(largest_km: float) -> tuple[str, float]:
    """Return the unit for an axis that reaches this far, and that unit's length in km."""
    return ("million km", 1e6) if largest_km >= 2e6 else ("km", 1.0)


def time_label(flown: FlownPlan) -> str:
    """Return the label of a time axis, with its unit and any epoch."""
    epoch = flown.plan.problem.epoch
    since = f" from {calendar(epoch, 0, 0)} UTC" if epoch else ""
    return f"time{since} ({flown.time_unit_name})"


def set_time_limits(axes: Axes, flown: FlownPlan) -> None:
    """Make a panel span the plan's time."""
    end = flown.end_s / flown.time_unit_s
    axes.set_xlim(-0.015 * end, end)


def shade_windows(axes: Axes, flown: FlownPlan) -> None:
    """Shade each window across a panel. Among hundreds, those without a burn are fainter."""
    crowded = sum(len(view.windows) for view in flown.views) > 150
    for view in flown.views:
        busy = [not crowded or span in view.used for span in view.windows]
        alphas = [0.2 if on and view.colour != UNUSED else 0.07 for on in busy]
        colours = [to_rgba(view.colour, alpha) for alpha in alphas]
        axes.broken_barh(
            _bars(flown, view.windows),
            (0, 1),
            transform=axes.get_xaxis_transform(),
            color=colours,
            linewidth=0.4,
            zorder=0.6,
        )


def window_legend(flown: FlownPlan) -> dict[str, Artist]:
    """Return the legend's entry for each colour of window."""
    legend: dict[str, Artist] = {}
    for colour in sorted(dict.fromkeys(v.colour for v in flown.views), key=lambda c: c == UNUSED):
        name, *more = (view.observer.name for view in flown.views if view.colour == colour)
        group = "another observer" if colour == UNUSED else "an observer that sees a burn"
        legend[f"in view of {group if more else literal(name)}"] = Patch(
            color=colour, alpha=0.4, lw=0
        )
    return legend


def burn_legend(flown: FlownPlan, impulses: bool = True) -> dict[str, Artist]:
    """Return the legend's entries for firings and uplinks, and for impulses if that is wanted."""
    legend: dict[str, Artist] = {}
    if flown.path.firings:
        legend["firing"] = Patch(color=BURN, lw=0)
    elif impulses and flown.firings:
        legend["burn"] = Line2D([], [], color=BURN, lw=1)
    return legend | ({"uplink": Line2D([], [], **UPLINK)} if flown.uplinked else {})


def mark_firings(axes: Axes, flown: FlownPlan) -> None:
    """Draw a band across a panel from each ignition to its cutoff, or a line at each impulse."""
    axes.broken_barh(
        _bars(flown, flown.firings),
        (-0.1, 1.2),
        transform=axes.get_xaxis_transform(),
        facecolor=to_rgba(BURN, 0.3),
        edgecolor=to_rgba(BURN, 0.45),
        linewidth=0.5 if flown.path.firings else 0.9,
        zorder=1.5,
    )


def mark_burns(
    axes: Axes, flown: FlownPlan, heights: Array, width_in: float, times_s: Array | None = None
) -> None:
    """Draw each burn across a panel, with a dot at these heights and its number above.

    The dots are at `times_s`, or else at the burns' middles.
    """
    mark_firings(axes, flown)
    _dots(axes, (flown.burns_s if times_s is None else times_s) / flown.time_unit_s, heights)
    number_along_top(axes, flown, width_in)


def number_along_top(axes: Axes, flown: FlownPlan, width_in: float) -> None:
    """Write each burn's number above a panel of this width."""
    times = flown.burns_s / flown.time_unit_s
    for group in groups_along(flown.burns_s / flown.end_s * width_in):
        axes.annotate(
            burn_numbers(group),
            (times[group].mean(), 1),
            (0, 3),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            ha="center",
            fontsize=SMALL,
            fontweight="bold",
            color=BURN,
        )


def draw_altitude(axes: Axes, flown: FlownPlan, width_in: float) -> None:
    """Draw altitude against time, with the windows, the burns and any limit that is near."""
    resolved, times = flown.resolved, flown.times(0.0, flown.end_s)

    def altitudes(times_s: Array) -> Array:
        radii: Array = np.linalg.norm(flown.path.positions(times_s), axis=0)
        return radii - resolved.body.radius_km

    heights = altitudes(times)
    unit, size_km = length_unit(heights.max())
    label_axes(axes, time_label(flown), f"altitude ({unit})")
    shade_windows(axes, flown)
    thin = flown.revolutions(0.0, flown.end_s) > 40
    axes.plot(times / flown.time_unit_s, heights / size_km, color=INK, lw=0.7 if thin else 1.4)
    mark_burns(axes, flown, altitudes(flown.burns_s) / size_km, width_in)
    if flown.uplinked and not flown.moving:
        sent_s = np.array(flown.contacts)[:, 0]
        axes.plot(sent_s / flown.time_unit_s, altitudes(sent_s) / size_km, zorder=5, **UPLINK)
    if flown.plan.entry:
        mark_entry(axes, times[-1] / flown.time_unit_s, heights[-1] / size_km)
    # A circular orbit would otherwise fill the panel with rounding error.
    low, high = heights.min(), heights.max()
    pad = max(0.08 * (high - low), 1e-4 * (high + resolved.body.radius_km) - (high - low))
    mark_limits(axes, flown, low, high, pad / 2, size_km)
    axes.set_ylim((low - pad) / size_km, (high + pad) / size_km)
    axes.ticklabel_format(useOffset=False, style="plain")
    set_time_limits(axes, flown)


def mark_limits(
    axes: Axes,
    flown: FlownPlan,
    low_km: float,
    high_km: float,
    near_km: float,
    size_km: float = 1.0,
) -> None:
    """Draw the floor or the ceiling if a range of altitudes nears it, and the surface if passed."""
    descends = flown.plan.entry is not None  # and so meets the floor at the right
    limits = {"floor": flown.resolved.floor_km, "ceiling": flown.resolved.ceiling_km}
    for name, level in (limits | {"surface": 0.0} if low_km < 0 else limits).items():
        if low_km - near_km <= level <= high_km + near_km and (level or name == "surface"):
            axes.axhline(level / size_km, color=MUTED, linewidth=0.9, linestyle=(0, (5, 3)))
            axes.annotate(
                f"{name} {length(level)}" if level else name,
                (0 if descends else 1, level / size_km),
                (4 if descends else -4, 3),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                ha="left" if descends else "right",
                fontsize=SMALL,
                color=MUTED,
                path_effects=HALO,
            )


def draw_contacts(axes: Axes, flown: FlownPlan) -> None:
    """Draw a row of windows for each observer. Those of burns are solid.

    A line joins the uplink of each stored command to its burn.
    """
    kept = sorted(flown.views, key=lambda view: not view.used)[:MOST_ROWS]
    views = [view for view in flown.views if view in kept]
    hidden = len(flown.views) - len(views)
    label_axes(
        axes, time_label(flown), title=f"{hidden} more observers not shown" if hidden else ""
    )
    for row, view in enumerate(views):
        for spans, alpha in ((view.windows, 0.4), (view.used, 1.0)):
            colour = to_rgba(view.colour, alpha)
            axes.broken_barh(_bars(flown, spans), (row - 0.36, 0.72), color=colour, linewidth=0.5)
    rows = {view.observer.name: row for row, view in enumerate(views)}
    places = np.array([rows.get(burn.observer or "", np.nan) for burn in flown.plan.burns])
    mark_firings(axes, flown)
    _dots(axes, flown.burns_s / flown.time_unit_s, places, 4.5)
    if flown.uplinked:
        sent, fired = np.array([flown.contacts, flown.firings])[..., 0] / flown.time_unit_s
        axes.hlines(places, sent, fired, color=INK, linewidth=1.0, zorder=4)
        axes.plot(sent, places, zorder=5, **UPLINK)
    axes.set_yticks(range(len(views)), [literal(view.observer.name, 16) for view in views])
    axes.set_ylim(len(views) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    set_time_limits(axes, flown)


def _dots(axes: Axes, times: Array, heights: Array, size: float = 5.5) -> None:
    axes.plot(times, heights, "o", color=BURN, markersize=size, mec="white", mew=0.7, zorder=6)


def _bars(flown: FlownPlan, spans: list[Span]) -> list[tuple[float, float]]:
    size_s = flown.time_unit_s
    return [(rise_s / size_s, (set_s - rise_s) / size_s) for rise_s, set_s in spans]
