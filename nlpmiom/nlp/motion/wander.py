"""How a mean orbit wanders from its secular drift, under forces that the search does not see.

A gravity field swings the mean size, shape and plane back and forth in a day, by what would
cost a few tenths of a metre a second. So it matters when a small transfer ends. J2 too turns
an orbit a little faster than its secular rates say. Both are nearly the same for nearby orbits, and
are found once on the initial one.
"""

from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, combine, dot
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import axes, product
from nlpmiom.dynamics.gauss import ScaledForces
from nlpmiom.dynamics.mean import averaged_half_span
from nlpmiom.nlp.motion.coasting import SecularCoasting
from nlpmiom.nlp.motion.flight import Flight

WANDER_SIZE = 7  # the change of the eccentricity vector, the turn of the plane, the axis's growth
_STEPS_PER_TURN = 48
_TOLERANCE = 1e-5  # of the flight. Its series overstate the error of an average many times over.


class Wander:
    """The wander of one orbit, given by its osculating and its mean point, up to a scaled time."""

    def __init__(self, forces: ScaledForces, osculating: Point, mean: Point, end: float) -> None:
        flight = Flight(forces, osculating, _STEPS_PER_TURN, _TOLERANCE)
        turns = np.arange(-_STEPS_PER_TURN, (end / mean.period + 2) * _STEPS_PER_TURN)
        steps = flight.at(osculating.theta + TURN * turns / _STEPS_PER_TURN)
        steps = steps.select(np.isfinite(steps.time))  # an orbit that decays has no more
        values = _vectors(steps)
        areas = np.cumsum((values[:, 1:] + values[:, :-1]) / 2 * np.diff(steps.time), axis=1)
        half = averaged_half_span(1.0, values[-1])
        whole = (steps.time >= 0) & (steps.time + half <= steps.time[-1])
        times, half = steps.time[whole], half[whole]
        true = [
            np.diff(np.interp([times - half, times + half], steps.time, row), axis=0)[0]
            / (2 * half)
            for row in np.pad(areas, ((0, 0), (1, 0)))
        ]
        drifted = _vectors(SecularCoasting(forces).at_time(mean, times))
        turn = np.cross(drifted[3:6], true[3:6], axis=0)
        table = np.vstack([np.subtract(true[:3], drifted[:3]), turn, true[6] / drifted[6] - 1])
        known = np.isfinite(table).all(axis=0)
        self._times = np.r_[-mean.period, times[known]]
        self._table = np.c_[np.zeros(WANDER_SIZE), table[:, known]]

    def at(self, time: Value) -> list[Value]:
        """Return the wander at numeric times, as `wandered` takes it."""
        return [np.interp(time, self._times, row) for row in self._table]


def wandered(point: Point, wander: Sequence[Value]) -> Point:
    """Return a mean point with its eccentricity vector, its plane and its axis moved."""
    (x, y, _), change, (tx, ty, tz, growth) = axes(point.frame), wander[:3], wander[3:]
    moved = point._replace(f=point.f + dot(change, x), g=point.g + dot(change, y))
    frame = product((1.0, tx / 2, ty / 2, tz / 2), point.frame)
    return moved._replace(p=point.p * (1 + growth) * (1 - moved.e2) / (1 - point.e2), frame=frame)


def _vectors(points: Point) -> Array:
    """Return the eccentricity vectors, the normals and the semi-major axes (7, n)."""
    x, y, normal = axes(points.frame)
    axis = points.p / (1 - points.e2)
    return np.array(np.broadcast_arrays(*combine(points.f, x, points.g, y), *normal, axis))
