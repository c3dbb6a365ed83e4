"""The mark of a deorbit's entry, which is the same on every panel."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nlpmiom.reports.plots.style import INK


def mark_entry(axes: Axes, x: float, y: float) -> Artist:
    """Draw the mark at a point, even on the panel's edge, and return it for the legend."""
    (mark,) = axes.plot(x, y, "X", color=INK, ms=9, mec="white", mew=0.8, zorder=8, clip_on=False)
    return mark
