"""Perturbing forces acting on a `Point`: the drift of mean elements, and Gauss's equations."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, cos, dot, exp, maximum, sin, sqrt
from nlpmiom.astro.conics.point import Point
from nlpmiom.astro.conics.quaternion import Z_AXIS, axes, product, rotation
from nlpmiom.dynamics.force import ForceModel, SecularRates

# A coast's decay levels off at this share of the axis, which keeps a poor guess in the formulas.
_MOST_DECAY = 0.03


class ScaledForces:
    """A force model in units of one given length, with mu = 1."""

    def __init__(self, model: ForceModel, length_km: float) -> None:
        self.model, self._length_km, self._pole = model, length_km, model.body.pole.tolist()
        self._speed_km_s = math.sqrt(model.body.mu_km3_s2 / length_km)
        self._time_s = length_km / self._speed_km_s
        lasting = tuple(force for force in model.perturbations if not force.decays)
        self._lasting = replace(model, perturbations=lasting)
        self.tabulated = model.tabulated  # whether there is a remainder

    def drifted(self, point: Point, kepler_time: Value, brief: bool = False) -> Point:
        """Return the mean elements after the motion that takes this long on a conic.

        The frame carries the turning of both node and periapsis, so only a decay changes f and g.
        A `brief` motion leaves the decay out, as it is dear to work out.
        """
        rates = self._rates(point, brief)
        inverse_axis = maximum(1 - point.e2, 1e-9) / point.p
        time = kepler_time / (1 + rates.mean_anomaly)
        swept = time * inverse_axis * sqrt(inverse_axis)
        if self.model.decays and not brief:
            # The rates halfway along stand for the whole coast, as the air thickens on the way.
            rates = self._rates(_decayed(point, rates, swept / 2)[0])
            point, shrinkage = _decayed(point, rates, swept)
            time = kepler_time / (1 + rates.mean_anomaly) * (1 + 0.75 * shrinkage)
            swept = kepler_time / (1 + rates.mean_anomaly) * inverse_axis * sqrt(inverse_axis)
        frame = product(rotation(self._pole, rates.node * swept), point.frame)
        frame = product(frame, rotation(Z_AXIS, rates.periapsis * swept))
        return point._replace(frame=frame, time=point.time + time)

    def _rates(self, point: Point, brief: bool = False) -> SecularRates:
        model = self._lasting if brief else self.model
        return model.secular_rates(point.p * self._length_km, point.e2, point.normal)

    def ends_flight(self, point: Point) -> bool:
        """Return whether a craft at a numeric point has come down."""
        return self.model.ends_flight(point.state()[:3] * self._length_km)

    def remainder(self, points: Point, spent: float) -> Array:
        """Return what the smooth formulas miss of the acceleration (3, n), in km/s^2.

        They take the mass at time zero, so it includes the effect of the burns that were `spent`.
        """
        state, time_s = points.state(), points.time * self._time_s
        position, velocity = state[:3] * self._length_km, state[3:] * self._speed_km_s
        mass_kg = self.model.mass_after_kg(spent * self._speed_km_s)
        true = self.model.perturbation(time_s, position, velocity, mass_kg)
        smooth = self.model.smooth.perturbation(time_s, position, velocity)
        return np.array(combine(1, true, -1, smooth))

    def element_rates(self, point: Point, remainder: Vector | None = None) -> list[Value]:
        """Return the derivative of `point.parts()` with respect to theta, by Gauss's equations.

        The acceleration is that of the smooth formulas, plus a remainder in km/s^2.
        """
        p, f, g = point.conic
        c, s = cos(point.theta), sin(point.theta)
        x, y, normal = axes(point.frame)
        outward, forward = combine(c, x, s, y), combine(-s, x, c, y)
        w = 1 + f * c + g * s
        radius, (climb, speed) = p / w, point.speeds
        acceleration = self.model.smooth.perturbation(
            point.time * self._time_s,
            [(radius * self._length_km) * part for part in outward],
            combine(climb * self._speed_km_s, outward, speed * self._speed_km_s, forward),
        )
        if remainder is not None:
            acceleration = combine(1, acceleration, 1, remainder)
        # The acceleration's parts times r^2, and the two that lie across the radius over w.
        scale = (self._time_s / self._speed_km_s) * radius * radius
        radial = scale * dot(acceleration, outward)
        along = scale / w * dot(acceleration, forward)
        half_tilt = scale / w * dot(acceleration, normal) / 2
        return [
            2 * p * along,
            radial * s + ((w + 1) * c + f) * along,
            ((w + 1) * s + g) * along - radial * c,
            *product(point.frame, (0, half_tilt * c, half_tilt * s, 0)),
            radius * radius / sqrt(p),
        ]


@lru_cache(maxsize=4)
def scaled_forces(model: ForceModel, length_km: float) -> ScaledForces:
    """Return a model in units of a length, as one object for all who ask, who can share work."""
    return ScaledForces(model, length_km)


def _decayed(point: Point, rates: SecularRates, swept: Value) -> tuple[Point, Value]:
    """Return a point's orbit after so much mean anomaly, and the change in its axis's logarithm."""
    unbounded = rates.semi_major_axis * swept / _MOST_DECAY
    swept = swept / sqrt(1 + unbounded * unbounded)
    shrinkage, rounder = rates.semi_major_axis * swept, exp(rates.eccentricity * swept)
    roundness = maximum(1 - point.e2, 1e-9)
    p = point.p * exp(shrinkage) * (1 + point.e2 * (1 - rounder * rounder) / roundness)
    return point._replace(p=p, f=point.f * rounder, g=point.g * rounder), shrinkage
