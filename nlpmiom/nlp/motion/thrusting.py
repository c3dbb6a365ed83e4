"""What a finite burn does to the orbit, beyond an impulse of the same size at its middle.

The NLP keeps its burns as impulses. The next coast sets out from the *onward* point, which is where
the craft would have been at the burn's middle if it had always coasted on the orbit it has at
cutoff.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Value, Vector, cos, dot, sin, sqrt
from nlpmiom.astro.conics.point import Point, impulse, on_conic
from nlpmiom.astro.conics.quaternion import product, rotation
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.nlp.symbolic.builder import NlpBuilder

_ROUNDING = 1e-8  # under a root, which keeps sin(x) / x and the slopes of a norm clear of zero


class SymbolicBurn(NamedTuple):
    """One burn in the NLP's symbols."""

    before: Point
    onward: Point
    duration: Value


class _Offsets(NamedTuple):
    """A small change of state, as inertial vectors in radial, along-track and normal parts."""

    position: Vector
    velocity: Vector


class Thrusting:
    """Burns in the search's model, in scaled units. The methods take numbers, arrays and symbols.

    The formulas are exact for a small burn of any length on a circle, by Clohessy and Wiltshire's
    equations. On any other orbit they are right to the square of the duration.

    Attributes:
        finite: Whether burns take time. If not, the onward point is the one after the impulse.
    """

    def __init__(self, forces: ForceModel, length_km: float) -> None:
        self.forces, self.finite, self._length_km = forces, forces.finite_burns, length_km
        self._speed_km_s = math.sqrt(forces.body.mu_km3_s2 / length_km)
        self._time_s = length_km / self._speed_km_s
        self._orbital = bool(forces.engine and forces.engine.steering == "orbital")

    def firing_time(self, spent: Value, size: Value) -> Value:
        """Return how long the engine needs for a burn, after burns of the total size `spent`."""
        speed = self._speed_km_s
        return self.forces.firing_s(spent * speed, size * speed) / self._time_s

    def duration(self, spent: Value, size: Value) -> Value:
        """Return how long a burn lasts in the plan, which for an impulse is zero."""
        return self.firing_time(spent, size) if self.finite else 0.0

    def largest(self, spent: float, time: Value) -> Value:
        """Return the size of the burn that the engine makes in a numeric time."""
        forces, speed = self.forces, self._speed_km_s
        assert forces.engine
        mass_kg = forces.mass_after_kg(spent * speed)
        return forces.engine.delta_v_km_s(mass_kg, time * self._time_s) / speed

    def parts(self, before: Point, after: Point, tilt: Value) -> list[Value]:
        """Return a burn's parts as a plan states them: for a finite one, in its middle's axes."""
        radial, along, normal = impulse(before, after, tilt)
        if not self.finite:
            return [radial, along, normal]
        c, s = cos(tilt / 2), sin(tilt / 2)
        return [radial, c * along + s * normal, c * normal - s * along]

    def onward(self, before: Point, after: Point, tilt: Value) -> Point:
        """Return the numeric onward point of the burn that, as an impulse, leads to `after`."""
        if not self.finite:
            return after
        size = np.linalg.norm(impulse(before, after, tilt), axis=0)
        return self.modelled(before, after, tilt, self.duration(before.spent, size))

    def write(self, builder: NlpBuilder, name: str, impulsive: SymbolicBurn, tilt: Value) -> Point:
        """Write a finite burn's onward point into the NLP, given the impulse's as `impulsive`."""
        return self.modelled(impulsive.before, impulsive.onward, tilt, impulsive.duration)

    def write_values(self, before: Point, after: Point, tilt: float) -> Value:
        """Return the value of the parameter that `write` declares, if it declares one."""
        return None

    def modelled(self, before: Point, after: Point, tilt: Value, duration: Value) -> Point:
        """Return the onward point of a finite burn of this duration, by the formulas alone."""
        parts, radius = Thrusting.parts(self, before, after, tilt), after.radius
        (climb, speed), (old_climb, old_speed) = after.speeds, before.speeds
        rate = (speed + old_speed) / (2 * radius)
        if self._orbital:
            slowing = -rate * (climb + old_climb) / radius
            position, velocity = _orbital(parts, duration / 2, radius**-1.5, rate, slowing)
        else:
            position, velocity = _inertial(parts, duration / 2, radius**-1.5)
        # The craft grows lighter, so the burn's centre of action is after its middle.
        assert self.forces.engine
        size_km_s = sqrt(dot(parts, parts) + _ROUNDING**2) * self._speed_km_s
        late = duration * size_km_s / (12 * self.forces.engine.exhaust_km_s)
        up, ahead, aside = (x - late * part for x, part in zip(position, parts, strict=True))
        turn, lead = rate * late * self._orbital, ahead / radius
        radial = climb + velocity[0] - turn * parts[1] + speed * lead
        along = speed + velocity[1] + turn * parts[0] - climb * lead
        c, s = cos(after.theta), sin(after.theta)
        frame = product(
            after.frame, rotation((c, s, 0), (velocity[2] - climb * aside / radius) / speed)
        )
        frame = product(frame, rotation((-s, c, 0), -aside / radius))
        theta = after.theta + lead
        p, f, g = on_conic(radius + up, theta, radial, along)
        return after._replace(p=p, f=f, g=g, frame=frame, theta=theta)


def _mean_cosine(half_arc: Value) -> Value:
    """Return the mean of the cosine over an arc that is centred on zero."""
    return sin(half_arc) / half_arc


def _arc(rate: Value, time: Value) -> Value:
    return sqrt(rate * rate * time * time + _ROUNDING)


def _inertial(parts: Vector, half_time: Value, motion: Value) -> _Offsets:
    """Return the offsets of a burn fixed in space, where a circular orbit has this mean motion."""
    (radial, along, normal), arc = parts, _arc(motion, half_time)
    # The means over the arc of 1 - cos x, sin^2 x and x sin x.
    loss, square = 1 - _mean_cosine(arc), (1 - _mean_cosine(2 * arc)) / 2
    moment = _mean_cosine(arc) - cos(arc)
    ahead = 2 * (loss + square) - 3 * moment
    return _Offsets(
        [(square - 2 * loss) * along / motion, ahead * radial / motion, 0.0],
        [(square - ahead) * radial, (loss - square) * along, -loss * normal],
    )


def _orbital(
    parts: Vector, half_time: Value, motion: Value, rate: Value, slowing: Value
) -> _Offsets:
    """Return the offsets of a burn that turns at `rate`, whose own rate of change is `slowing`."""
    radial, along, normal = parts
    tidal, turning = (1 - _mean_cosine(_arc(x, half_time)) for x in (motion, rate))
    skew = slowing * half_time * half_time / 6
    return _Offsets(
        [2 * turning * along / rate, -2 * turning * radial / rate, 0.0],
        [
            (2 * tidal - turning) * radial - skew * along,
            skew * radial - (tidal + turning) * along,
            -tidal * normal,
        ],
    )
