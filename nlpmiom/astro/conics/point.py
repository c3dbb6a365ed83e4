"""A place on an orbit in the elements that the NLP uses, and what an impulse does to it.

Lengths and times are scaled so that mu = 1. The orbit is held in Hansen's ideal frame, which a burn
turns only about the radius. So the angle theta runs on unbroken through every burn, and no
eccentricity or inclination is singular.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import (
    TURN,
    Array,
    Value,
    Vector,
    arctan,
    combine,
    cos,
    dot,
    maximum,
    sin,
    sqrt,
)
from nlpmiom.astro.conics.quaternion import Quaternion, axes, product, rotation

PART_NAMES = ("p", "f", "g", "frame_w", "frame_x", "frame_y", "frame_z", "time")
PART_COUNT = len(PART_NAMES)


class Point(NamedTuple):
    """A place on an orbit: 1 / r = (1 + f cos theta + g sin theta) / p in the plane of `frame`.

    Each field may be a number, an array (which makes this many points) or a CasADi symbol.
    """

    p: Value  # the semi-latus rectum
    f: Value  # the eccentricity vector along the frame's x axis
    g: Value  # and along its y axis
    frame: Quaternion
    theta: Value  # from the frame's x axis, counted on through every revolution
    time: Value
    spent: Value = 0.0  # the total size of the burns so far, which sets the mass

    @classmethod
    def from_parts(cls, parts: Sequence[Value] | Array, theta: Value) -> "Point":
        """Build a point from values in the order of `PART_NAMES`."""
        p, f, g, w, x, y, z, time = parts
        return cls(p, f, g, (w, x, y, z), theta, time)

    @classmethod
    def from_table(cls, table: Array) -> "Point":
        """Build points from the columns of a table that `table_of` made."""
        p, f, g, w, x, y, z, time, theta = table
        return cls(p, f, g, (w, x, y, z), theta, time)

    def with_parts(self, parts: Sequence[Value] | Array, theta: Value) -> "Point":
        """Return the same craft with other values of `PART_NAMES`, at another angle."""
        return Point.from_parts(parts, theta)._replace(spent=self.spent)

    def parts(self) -> list[Value]:
        """Return everything that depends on theta, in the order of `PART_NAMES`."""
        return [self.p, self.f, self.g, *self.frame, self.time]

    def select(self, index: Value) -> "Point":
        """Return the points at this index, where the fields are arrays."""
        return Point.from_parts([part[index] for part in self.parts()], self.theta[index])

    @property
    def conic(self) -> tuple[Value, Value, Value]:
        """The orbit within its plane: p, f and g."""
        return self.p, self.f, self.g

    @property
    def radius(self) -> Value:
        """The distance from the body's centre."""
        return self.p / (1 + self.f * cos(self.theta) + self.g * sin(self.theta))

    @property
    def speeds(self) -> tuple[Value, Value]:
        """The radial and the along-track speed."""
        c, s, momentum = cos(self.theta), sin(self.theta), sqrt(self.p)
        return (self.f * s - self.g * c) / momentum, (1 + self.f * c + self.g * s) / momentum

    @property
    def radial_speed(self) -> Value:
        """The rate at which the radius grows."""
        return (self.f * sin(self.theta) - self.g * cos(self.theta)) / sqrt(self.p)

    @property
    def normal(self) -> list[Value]:
        """The unit vector along the angular momentum."""
        _, _, z = axes(self.frame)
        return z

    @property
    def e2(self) -> Value:
        """The eccentricity squared."""
        return self.f * self.f + self.g * self.g

    @property
    def period(self) -> Value:
        """The orbit's period, which is huge rather than undefined for an open orbit."""
        return TURN * (self.p / maximum(1 - self.e2, 1e-12)) ** 1.5

    @property
    def centre_equation(self) -> Value:
        """The equation of the centre on an ellipse: the true anomaly less the mean anomaly."""
        c, s, root = cos(self.theta), sin(self.theta), sqrt(maximum(1 - self.e2, 1e-12))
        e_cos, e_sin = self.f * c + self.g * s, self.f * s - self.g * c
        return 2 * arctan(e_sin / (1 + root + e_cos)) + root * e_sin / (1 + e_cos)

    def direction(self, ahead: Value = 0) -> list[Value]:
        """Return the unit vector in the orbit's plane at this angle past the point."""
        x, y, _ = axes(self.frame)
        return combine(cos(self.theta + ahead), x, sin(self.theta + ahead), y)

    def state(self) -> Array:
        """Return the numeric position and velocity, of shape (6, ...)."""
        outward, forward = np.array(self.direction()), np.array(self.direction(TURN / 4))
        radial, along = self.speeds
        return np.concatenate([self.radius * outward, radial * outward + along * forward])


def table_of(points: Iterable[Point]) -> Array:
    """Return numeric points side by side: a row for each of `PART_NAMES`, then one for theta."""
    columns = [np.reshape([*point.parts(), point.theta], (PART_COUNT + 1, -1)) for point in points]
    return np.hstack(columns, dtype=float)


def hodograph(conic: Vector) -> tuple[Value, Value, Value]:
    """Return the radius and the centre of the circle that the velocity traces, from p, f and g."""
    p, f, g = conic
    radius = 1 / sqrt(p)
    return radius, f * radius, g * radius


def from_hodograph(radius: Value, x: Value, y: Value) -> tuple[Value, Value, Value]:
    """Return p, f and g from the hodograph's radius and centre."""
    return 1 / (radius * radius), x / radius, y / radius


def tilted(point: Point, tilt: Value) -> Quaternion:
    """Return the frame after the plane is turned by `tilt` radians about the radius."""
    return product(point.frame, rotation((cos(point.theta), sin(point.theta), 0), tilt))


def impulse(before: Point, after: Point, tilt: Value) -> list[Value]:
    """Return the burn between two conics that meet, as radial, along-track and normal parts."""
    (radial, along), (new_radial, new_along) = before.speeds, after.speeds
    return [new_radial - radial, new_along * cos(tilt) - along, new_along * sin(tilt)]


def burned(point: Point, delta_v: Vector) -> tuple[Point, Value]:
    """Return the point after a numeric radial, along-track and normal burn, and the tilt."""
    radial, along = point.speeds
    radial, along, normal = radial + delta_v[0], along + delta_v[1], delta_v[2]
    tilt = np.arctan2(normal, along)
    p, f, g = on_conic(point.radius, point.theta, radial, np.hypot(along, normal))
    spent = point.spent + sqrt(dot(delta_v, delta_v))
    return Point(p, f, g, tilted(point, tilt), point.theta, point.time, spent), tilt


def on_conic(
    radius: Value, theta: Value, radial: Value, along: Value
) -> tuple[Value, Value, Value]:
    """Return p, f and g of the orbit that has these radial and along-track speeds at a place."""
    momentum = radius * along
    p = momentum * momentum
    e_cos, e_sin = p / radius - 1, momentum * radial
    c, s = cos(theta), sin(theta)
    return p, e_cos * c + e_sin * s, e_cos * s - e_sin * c
