"""Motion along a conic with the angle travelled as the independent variable. Here mu = 1."""

import numpy as np

from nlpmiom.astro.algebra import (
    TURN,
    Value,
    absolute,
    atan_remainder,
    cos,
    maximum,
    minimum,
    sin,
    sqrt,
)
from nlpmiom.astro.conics.point import Point

# Past this eccentricity squared a period is so long that rounding up a turn would lose precision.
_VERY_ECCENTRIC = 0.9


def whole_turns(point: Point, theta: Value) -> Value:
    """Count the whole turns to this angle, rounded so as to keep `flight_time` regular."""
    swept = (theta - point.theta) / TURN
    return np.where(
        point.e2 < _VERY_ECCENTRIC, np.round(swept), np.trunc(swept + 0.02 * np.sign(swept))
    )


def flight_time(point: Point, theta: Value, turns: Value) -> Value:
    """Return the time to reach an angle, by Kepler's equation for any conic and with no branch.

    The angle must be less than a turn from `turns` whole ones ahead, which only an ellipse can
    make. The rest of the way uses universal functions of the half anomaly (Battin, section 4.5),
    with w = tan(anomaly / 4) sqrt(a). It is NaN if a hyperbola does not get there.
    """
    half = (theta - point.theta) / 2 - turns * (TURN / 2)
    start, momentum = point.radius, sqrt(point.p)
    mean = sqrt(start * point._replace(theta=theta).radius)
    u1 = mean * sin(half) / momentum
    u0 = mean * cos(half) / start - point.radial_speed * u1
    w, alpha = u1 / (1 + u0), (1 - point.e2) / point.p
    x = alpha * w * w
    u3 = 4 * w * w * w * ((3 + x) / ((1 + x) * (1 + x)) - atan_remainder(x))
    closed = minimum(absolute(turns), 1)
    alpha = closed * alpha + (1 - closed)
    return 2 * mean * cos(half) * u1 + u3 + turns * TURN / (alpha * sqrt(alpha))


def apsis_inverse_radius(point: Point, theta: Value, sign: int) -> Value:
    """Return 1 / r at periapsis (sign 1) or apoapsis (sign -1), if the arc to `theta` passes it.

    If it does not, the value falls back, with a continuous slope, inside those at the arc's ends.
    """
    middle = (point.theta + theta) / 2
    half = minimum(absolute(theta - point.theta) / 2, TURN / 2)
    c, s, e = cos(middle), sin(middle), sqrt(point.e2 + 1e-14)
    along, across = sign * (point.f * c + point.g * s), absolute(point.g * c - point.f * s)
    near = maximum(across * cos(half) - along * sin(half), 0)
    far = maximum(e * cos(half) - along, 0)
    return (1 + sign * (e - (near * near + far * far) / e)) / point.p
