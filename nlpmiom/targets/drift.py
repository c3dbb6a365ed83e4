"""How an object's mean orbit moves on under the forces, as a formula in time.

The drift is a steady turn of the node and the periapsis, and a small departure from that. The NLP
takes the departure as a Chebyshev series, which is fitted to a flight of the object.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from nlpmiom.astro.algebra import TURN, Array, Value, dot, exp, maximum, minimum, rotate, sqrt, unit
from nlpmiom.astro.conics.elements import Elements, Shape, shape_vectors
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import Z_AXIS, Quaternion, axes, inverse, product, rotation
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.propagation import coast_while_aloft
from nlpmiom.dynamics.trajectory import Trajectory

# The tilt of the plane as a Gibbs vector, the change of the eccentricity vector, and the change in
# the logarithm of the semi-major axis. Both vectors are in the axes that the steady turn carries.
Departure = Sequence[Value]

_LEAST_TERMS, _TERMS_PER_TURN = 12, 2  # enough for the swings that a gravity field makes in a day
_NEGLIGIBLE_TERM = 2e-7  # 1.4 m in low orbit
_SAMPLES_PER_STEP = 8  # of the integrator, for the average over a revolution


class Drift:
    """The drift of the object that has this mean orbit and this state at time zero."""

    def __init__(self, forces: ForceModel, orbit: Elements, state: Array) -> None:
        self.forces, self._orbit, self.state = forces, orbit, state
        self._pole = forces.body.pole.tolist()
        self._motion_rad_s = TURN / forces.body.period_s(orbit.semi_major_axis_km)
        self._rates = forces.secular_rates(orbit.semi_latus_km, orbit.eccentricity**2, orbit.normal)

    def undone(self, point: Point, time_s: Value, departure: Departure) -> Point:
        """Return the mean orbit at time zero that this drift takes to a point's."""
        node, periapsis = self._angles(time_s)
        tilt, change, growth = departure[:3], departure[3:6], departure[6]
        frame = product(rotation(self._pole, -node), point.frame)
        frame = product(product(inverse(_turn(tilt)), frame), rotation(Z_AXIS, -periapsis))
        x, y, _ = axes(frame)
        moved = point._replace(f=point.f - dot(change, x), g=point.g - dot(change, y), frame=frame)
        return moved._replace(p=point.p * exp(-growth) * (1 - moved.e2) / (1 - point.e2))

    def secular(self, time_s: Value) -> Departure:
        """Return the departure that the secular rates give, which is the orbit's decay."""
        swept, orbit = self._motion_rad_s * time_s, self._orbit
        change = orbit.eccentricity * (exp(self._rates.eccentricity * swept) - 1)
        line = orbit.periapsis_axes[:, 0].tolist()
        return [0.0, 0.0, 0.0, *(change * x for x in line), self._rates.semi_major_axis * swept]

    def fitted(self, time_s: Value, span_s: float) -> Departure:
        """Return the departure that a flight shows, for a time from zero to the span's end."""
        first_s, last_s, terms = _series(self, span_s)
        x = minimum(maximum((2 * time_s - first_s - last_s) / (last_s - first_s), -1.0), 1.0)
        return [_chebyshev(row, x) for row in terms]

    def measured(self, shape: Shape, time_s: float) -> Departure:
        """Return the departure of the object, given its mean orbit at a time."""
        node, periapsis = self._angles(time_s)
        orbit, first = self._orbit, self._orbit.normal
        normal, vector = (rotate(v, self._pole, -node) for v in (shape.normal, shape.eccentricity))
        tilt = np.cross(first, normal) / (1 + first @ normal)
        vector = rotate(np.array(axes(_turn(tilt))) @ vector, first, -periapsis)
        change = vector - orbit.eccentricity * orbit.periapsis_axes[:, 0]
        return [*tilt, *change, math.log(shape.semi_major_axis_km / orbit.semi_major_axis_km)]

    def flight(self, span_s: float) -> "_MeanFlight":
        """Fly the object from before time zero to after the span's end, or until it comes down."""
        turns = 1 + self._rates.mean_anomaly + self._rates.periapsis
        return _MeanFlight(self.forces, self.state, span_s, TURN / self._motion_rad_s / turns)

    def _angles(self, time_s: Value) -> tuple[Value, Value]:
        """Return the steady turn of the node and of the periapsis."""
        swept = self._motion_rad_s * time_s
        # J2's rates go as the axis to the power of -3.5, and on average half the decay is done.
        swept = swept * (1 - 1.75 * self._rates.semi_major_axis * swept)
        return self._rates.node * swept, self._rates.periapsis * swept


class _MeanFlight:
    """The mean orbits of a coast, as running averages, from `first_s` to `last_s`."""

    def __init__(self, forces: ForceModel, state: Array, span_s: float, period_s: float) -> None:
        arcs = [coast_while_aloft(forces, state, 0.0, t) for t in (-period_s, span_s + period_s)]
        path, self.period_s = Trajectory(forces, arcs), period_s
        steps = np.arange(len(path.steps_s))
        places = np.linspace(0, steps[-1], _SAMPLES_PER_STEP * steps[-1] + 1)
        self._times_s = times_s = np.interp(places, steps, path.steps_s)
        values = np.vstack(shape_vectors(forces.body.mu_km3_s2, path.states(times_s)))
        areas = np.diff(times_s) * (values[:, 1:] + values[:, :-1]) / 2
        self._areas = np.c_[np.zeros(len(values)), areas.cumsum(axis=1)]
        self.first_s, self.last_s = times_s[0] + period_s / 2, times_s[-1] - period_s / 2

    def shapes(self, times_s: Array) -> list[Shape]:
        """Return the mean orbit at each of these times."""
        ends_s = np.add.outer([-self.period_s / 2, self.period_s / 2], times_s)
        sums = np.array([np.interp(ends_s, self._times_s, row) for row in self._areas])
        means = (sums[:, 1] - sums[:, 0]).T / self.period_s
        return [Shape(mean[0], mean[1:4], unit(mean[4:])) for mean in means]


@lru_cache(maxsize=16)
def _series(drift: Drift, span_s: float) -> tuple[float, float, list[list[float]]]:
    """Return the first and last times of a fit, and the terms of each part of the departure."""
    flight = drift.flight(span_s)
    first_s, last_s = float(flight.first_s), float(flight.last_s)

    def departures(x: Array) -> Value:
        times_s = first_s + (last_s - first_s) * (x + 1) / 2
        return np.array(list(map(drift.measured, flight.shapes(times_s), times_s)))

    degree = _LEAST_TERMS + math.ceil(_TERMS_PER_TURN * (last_s - first_s) / flight.period_s)
    rows = chebyshev.chebinterpolate(departures, degree).T
    return first_s, last_s, [chebyshev.chebtrim(row, _NEGLIGIBLE_TERM).tolist() for row in rows]


def _chebyshev(terms: list[float], x: Value) -> Value:
    """Return the sum of a Chebyshev series, by Clenshaw's recurrence."""
    last: Value = 0.0
    before: Value = 0.0
    for term in terms[:0:-1]:
        last, before = term + 2 * x * last - before, last
    return terms[0] + x * last - before


def _turn(gibbs: Sequence[Value] | Array) -> Quaternion:
    """Return the rotation about a vector whose length is the tangent of half the angle."""
    w = 1 / sqrt(1 + dot(gibbs, gibbs))
    return w, w * gibbs[0], w * gibbs[1], w * gibbs[2]
