"""The mean orbit through a flight, as a running average of the osculating one."""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.conics.elements import shape_of, shape_vectors
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast_while_aloft
from nlpmiom.dynamics.trajectory import Coast, Trajectory
from nlpmiom.reports.plots.flown import FlownPlan
from nlpmiom.visibility.spans import sample_times

_POINTS_A_REVOLUTION = 6


class MeanCoast(NamedTuple):
    """The mean orbit at some times along one coast. Vectors are of shape (3, n)."""

    times_s: Array
    semi_major_axis_km: Array
    eccentricity: Array
    normal: Array


def mean_coasts(flown: FlownPlan) -> list[MeanCoast]:
    """Return the mean orbit along each coast.

    One average over a revolution leaves a ripple of tens of metres in low orbit, so it is averaged
    again. Each coast is flown for a revolution past its ends, so that no average holds a burn.
    """
    sizes = (math.hypot(*burn.delta_v_km_s) for burn in flown.plan.burns)
    return [
        _mean_coast(flown.path.forces.after(spent_km_s), arc, flown.end_s)
        for arc, spent_km_s in zip(flown.path.coasts, accumulate(sizes, initial=0.0), strict=True)
    ]


def _mean_coast(forces: ForceModel, arc: Coast, end_s: float) -> MeanCoast:
    """Return the mean orbit along a coast, or the osculating one if it comes down too soon."""
    from scipy.interpolate import CubicSpline

    mu, path = forces.body.mu_km3_s2, Trajectory(forces, [arc])
    first_s, last_s = float(arc.times_s[0]), float(arc.times_s[-1])
    period_s = forces.body.period_s(shape_of(mu, arc.states[:, 0]).semi_major_axis_km)
    span_s = min(last_s, end_s) - first_s
    times_s = first_s + np.linspace(0, span_s, 2 + int(_POINTS_A_REVOLUTION * span_s / period_s))
    values = np.vstack(shape_vectors(mu, path.states(times_s)))
    if forces.perturbed:
        starts_s, ends_s = times_s - period_s, times_s + period_s
        path = path.joined(
            coast_while_aloft(forces, arc.states[:, 0], first_s, float(starts_s[0])),
            coast_while_aloft(forces, arc.end, last_s, max(float(ends_s[-1]), last_s)),
        )
        whole = (starts_s >= path.steps_s[0]) & (ends_s <= path.steps_s[-1])
        if whole.any():
            grid = _distinct(sample_times(path, *path.steps_s[[0, -1]]))
            shapes = np.vstack(shape_vectors(mu, path.states(grid))) - values[:, :1]
            integral = CubicSpline(grid, shapes, axis=1).antiderivative(2)
            means = (integral(ends_s) - 2 * integral(times_s) + integral(starts_s)) / period_s**2
            times_s, values = times_s[whole], values[:, :1] + means[:, whole]
    return MeanCoast(times_s, values[0], values[1:4], unit(values[4:]))


def _distinct(times_s: Array) -> Array:
    """Return the times without any so near the one before that a spline would magnify noise."""
    gaps_s = np.diff(times_s)
    return np.asarray(times_s[np.r_[True, gaps_s > 0.01 * np.median(gaps_s)]])
