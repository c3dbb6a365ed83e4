"""The mean apsis altitudes and inclination against time, for orbits that look alike in space."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.frames import DAY_S
from nlpmiom.model.tables.frames import frame_axes
from nlpmiom.quantities import fixed, length, rounded
from nlpmiom.reports.plots.flown import FlownPlan
from nlpmiom.reports.plots.history import MeanCoast, mean_coasts
from nlpmiom.reports.plots.style import INK, MUTED, NORMAL, label_axes
from nlpmiom.reports.plots.timeline import (
    mark_firings,
    mark_limits,
    number_along_top,
    set_time_limits,
    time_label,
)
from nlpmiom.verification.derived import shown_frame

_COLOURS = {"apoapsis": INK, "periapsis": "#8793a3"}
_BETWEEN, _TARGET = "#8793a31f", "#f2c94c59"
_APART = 2.0  # apsides get a panel each if the gap between them is this many times their changes
_LEAST_RANGE = 5e-5  # of the radius: a narrower axis would show little but what averaging leaves
_LEAST_FALL = 3e-6  # of the radius, along one coast: the gravity field could cause a smaller one
_TURNING_SHARE = 0.2  # of the total delta-v: with this much, the inclination gets a panel


class ApsisPanels:
    """The panels of a plan's mean orbit. `heights_in` names those that it needs."""

    def __init__(self, flown: FlownPlan) -> None:
        self._flown, self._coasts = flown, mean_coasts(flown)
        times_s, a, eccentricity, normal = map(np.hstack, zip(*self._coasts, strict=True))
        self._times, radius_km = times_s / flown.time_unit_s, flown.resolved.body.radius_km
        swing_km = a * np.linalg.norm(eccentricity, axis=0)
        low, high = a - swing_km - radius_km, a + swing_km - radius_km
        self._altitudes = {"apoapsis": high, "periapsis": low}
        self._change_km = max(np.ptp(low), np.ptp(high), _LEAST_RANGE * float(a.max()))
        x, y, z = frame_axes(flown.resolved.body, shown_frame(flown.plan.problem)).T @ normal
        self._inclinations = np.arctan2(np.hypot(x, y), z)
        at_burns = np.cumsum([len(arc.times_s) for arc in self._coasts])[:-1] - 1

        apart = high.min() - low.max() > _APART * self._change_km
        self.heights_in = dict.fromkeys(self._altitudes, 1.55) if apart else {"apsides": 3.0}
        speed_km_s = np.sqrt(flown.resolved.body.mu_km3_s2 / a[0])
        turned_km_s = speed_km_s * np.abs(np.diff(self._inclinations)[at_burns]).sum()
        if turned_km_s > _TURNING_SHARE * flown.plan.cost.effort_km_s:
            self.heights_in["inclination"] = 1.3

    def draw(self, panels: Mapping[str, Axes], width_in: float) -> dict[str, Artist]:
        """Draw on the axes that `heights_in` names, and return the entries for the legend."""
        legend: dict[str, Artist] = {}
        for name in self.heights_in:
            axes = panels[name]
            if name == "inclination":
                label_axes(axes, time_label(self._flown), "inclination (deg)")
                axes.plot(self._times, np.degrees(self._inclinations), color=INK, lw=1.8)
                legend |= self._shade_target(axes, {name: 0.0})
                axes.margins(y=0.15)
            else:
                legend |= self._draw_altitudes(axes, name)
            mark_firings(axes, self._flown)
            axes.ticklabel_format(useOffset=False, style="plain")
            set_time_limits(axes, self._flown)
        top = panels[next(iter(self.heights_in))]
        top.set_title(self._title(), loc="left", fontsize=NORMAL, color=MUTED, pad=18)
        number_along_top(top, self._flown, width_in)
        return legend

    def _draw_altitudes(self, axes: Axes, name: str) -> dict[str, Artist]:
        both = name not in self._altitudes
        curves = self._altitudes if both else {name: self._altitudes[name]}
        label_axes(axes, time_label(self._flown), f"{'altitude' if both else name} (km)")
        zeros = {f"{apsis} altitude": 0.0 for apsis in curves}
        legend: dict[str, Artist] = {}
        for order, (apsis, km) in enumerate(curves.items()):
            lines = axes.plot(self._times, km, color=_COLOURS[apsis], lw=1.9, zorder=4 - order)
            legend[f"mean {apsis}"] = lines[0]
        if both:
            # The gravity field moves the apsides in and out, so decay shows best in their middle.
            top, bottom = curves.values()
            axes.fill_between(self._times, top, bottom, color=_BETWEEN, linewidth=0)
            lines = axes.plot(self._times, (top + bottom) / 2, color=MUTED, lw=0.9, ls=(0, (1, 2)))
            legend["their average"] = lines[0]
            zeros["semi-major axis"] = self._flown.resolved.body.radius_km
        legend |= self._shade_target(axes, zeros)
        low, high = axes.dataLim.intervaly
        half_km = 0.59 * max(high - low, self._change_km)
        mark_limits(axes, self._flown, low, high, half_km / 10)
        axes.set_ylim((low + high) / 2 - half_km, (low + high) / 2 + half_km)
        return legend

    def _shade_target(self, axes: Axes, zeros: Mapping[str, float]) -> dict[str, Artist]:
        """Shade what the target allows of some quantities, given the axis's zero for each."""
        bands = {
            (one.wanted - zeros[one.name], one.tolerance)
            for one in self._flown.plan.reached or ()
            if one.tolerance and one.name in zeros
        }
        after = self._coasts[-1].times_s[[0, -1]] / self._flown.time_unit_s
        legend: dict[str, Artist] = {}
        for middle, half in sorted(bands):
            legend["target"] = axes.fill_between(after, middle - half, middle + half, fc=_TARGET)
        return legend

    def _title(self) -> str:
        plan, decimals = self._flown.plan, 1 if self._change_km > 20 else 2
        orbits = [
            f"{fixed(orbit.periapsis_altitude_km, decimals)} \N{MULTIPLICATION SIGN} "
            f"{fixed(orbit.apoapsis_altitude_km, decimals)} km"
            for orbit in (plan.initial_orbit, plan.final_orbit if plan.burns else None)
            if orbit
        ]
        change = f", from {' to '.join(orbits)}" if orbits else ""
        fall_km = _daily_fall_km(self._coasts) if self._flown.resolved.forces.decays else 0.0
        sinking = f"; on the coasts it sinks by {length(float(rounded(fall_km, 2)))} a day"
        return f"The mean orbit{change}{sinking * bool(fall_km)}"


def _daily_fall_km(coasts: Sequence[MeanCoast]) -> float:
    """Return the fall in semi-major axis that fits all the coasts, or 0 if it is in doubt."""
    times_s: Array = np.hstack([arc.times_s - arc.times_s.mean() for arc in coasts])
    axes_km = np.hstack([arc.semi_major_axis_km for arc in coasts])
    rate_km_s = float(-(times_s @ axes_km) / (times_s @ times_s or 1.0))
    return rate_km_s * DAY_S if rate_km_s * np.ptp(times_s) > _LEAST_FALL * axes_km[0] else 0.0
