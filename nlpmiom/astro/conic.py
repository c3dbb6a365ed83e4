"""Motion along a conic with the angle travelled as the independent variable. Here mu = 1.

The orbit is held in Hansen's ideal frame, which a burn turns only about the radius. So theta runs
on unbroken through every burn, and no eccentricity or inclination is singular.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import (
    TURN,
    Array,
    Value,
    Vector,
    absolute,
    atan_remainder,
    combine,
    cos,
    maximum,
    minimum,
    sin,
    sqrt,
)

Quaternion = Sequence[Value]  # scalar first


class Point(NamedTuple):
    """A place on an orbit: 1 / r = (1 + f cos theta + g sin theta) / p in the plane of `frame`."""

    p: Value
    f: Value
    g: Value
    frame: Quaternion
    theta: Value
    time: Value

    @property
    def radius(self) -> Value:
        return self.p / (1 + self.f * cos(self.theta) + self.g * sin(self.theta))

    @property
    def speeds(self) -> tuple[Value, Value]:
        """Radial and along-track."""
        c, s, momentum = cos(self.theta), sin(self.theta), sqrt(self.p)
        return (self.f * s - self.g * c) / momentum, (1 + self.f * c + self.g * s) / momentum

    @property
    def e2(self) -> Value:
        return self.f * self.f + self.g * self.g

    @property
    def period(self) -> Value:
        return TURN * (self.p / maximum(1 - self.e2, 1e-12)) ** 1.5

    def direction(self, ahead: Value = 0) -> list[Value]:
        """The unit vector in the orbit's plane at this angle past the point."""
        x, y, _ = axes(self.frame)
        return combine(cos(self.theta + ahead), x, sin(self.theta + ahead), y)

    def state(self) -> Array:
        outward, forward = np.array(self.direction()), np.array(self.direction(TURN / 4))
        radial, along = self.speeds
        return np.concatenate([self.radius * outward, radial * outward + along * forward])


def hodograph(conic: Vector) -> tuple[Value, Value, Value]:
    """The radius and centre of the circle that the velocity traces, from p, f and g."""
    radius = 1 / sqrt(conic[0])
    return radius, conic[1] * radius, conic[2] * radius


def from_hodograph(radius: Value, x: Value, y: Value) -> tuple[Value, Value, Value]:
    return 1 / (radius * radius), x / radius, y / radius


def product(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


def rotation(axis: Vector, angle: Value) -> Quaternion:
    s = sin(angle / 2)
    return cos(angle / 2), s * axis[0], s * axis[1], s * axis[2]


def axes(frame: Quaternion) -> tuple[list[Value], list[Value], list[Value]]:
    """The frame's x and y axes and the orbit normal, as inertial vectors."""
    w, x, y, z = frame
    return (
        [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
        [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
        [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
    )


def tilted(point: Point, tilt: Value) -> Quaternion:
    """The frame after the plane is turned about the radius."""
    return product(point.frame, rotation((cos(point.theta), sin(point.theta), 0), tilt))


def impulse(before: Point, after: Point, tilt: Value) -> list[Value]:
    """The burn between two conics that meet: radial, along-track, normal."""
    (radial, along), (new_radial, new_along) = before.speeds, after.speeds
    return [new_radial - radial, new_along * cos(tilt) - along, new_along * sin(tilt)]


def burned(point: Point, delta_v: Vector) -> tuple[Point, Value]:
    """The point after a numeric burn, and the tilt of the plane."""
    radial, along = point.speeds
    radial, along, normal = radial + delta_v[0], along + delta_v[1], delta_v[2]
    tilt, momentum = np.arctan2(normal, along), point.radius * np.hypot(along, normal)
    p = momentum * momentum
    e_cos, e_sin = p / point.radius - 1, momentum * radial
    c, s = cos(point.theta), sin(point.theta)
    f, g = e_cos * c + e_sin * s, e_cos * s - e_sin * c
    return Point(p, f, g, tilted(point, tilt), point.theta, point.time), tilt


def whole_turns(point: Point, theta: Value) -> Value:
    """The numeric `turns` that keeps `flight_time` to this angle furthest from its singularity."""
    swept = (theta - point.theta) / TURN
    return np.where(point.e2 < 0.9, np.round(swept), np.trunc(swept + 0.02 * np.sign(swept)))


def flight_time(point: Point, theta: Value, turns: Value) -> Value:
    """Kepler's equation: the time to reach an angle, on any conic and with no branch.

    The angle must be less than a turn from `turns` whole ones ahead, which only an ellipse can
    make. The rest of the way uses universal functions of the half anomaly (Battin, section 4.5),
    with w = tan(anomaly / 4) sqrt(a). It is NaN if a hyperbola does not get there.
    """
    half = (theta - point.theta) / 2 - turns * (TURN / 2)
    start, momentum = point.radius, sqrt(point.p)
    mean = sqrt(start * point._replace(theta=theta).radius)
    u1 = mean * sin(half) / momentum
    u0 = mean * cos(half) / start - point.speeds[0] * u1
    w, alpha = u1 / (1 + u0), (1 - point.e2) / point.p
    x = alpha * w * w
    u3 = 4 * w * w * w * ((3 + x) / ((1 + x) * (1 + x)) - atan_remainder(x))
    closed = minimum(absolute(turns), 1)
    alpha = closed * alpha + (1 - closed)
    return 2 * mean * cos(half) * u1 + u3 + turns * TURN / (alpha * sqrt(alpha))


def apsis_reach(point: Point, theta: Value, sign: int) -> Value:
    """1 / r at periapsis (sign 1) or apoapsis (sign -1), if the arc to `theta` passes it.

    If it does not, the value falls back, with a continuous slope, inside those at the arc's ends.
    """
    middle = (point.theta + theta) / 2
    half = minimum(absolute(theta - point.theta) / 2, TURN / 2)
    c, s, e = cos(middle), sin(middle), sqrt(point.e2 + 1e-14)
    along, across = sign * (point.f * c + point.g * s), absolute(point.g * c - point.f * s)
    near = maximum(across * cos(half) - along * sin(half), 0)
    far = maximum(e * cos(half) - along, 0)
    return (1 + sign * (e - (near * near + far * far) / e)) / point.p
