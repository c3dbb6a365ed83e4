"""J2 acting on a `Point`: the secular drift of mean elements, and the full rates. Here mu = 1."""

from collections.abc import Sequence

from nlpmiom.astro.algebra import Value, Vector, cos, dot, maximum, sin, sqrt
from nlpmiom.astro.conic import Point, axes, product, rotation
from nlpmiom.astro.mean import secular_rates


def drifted(point: Point, kepler_time: Value, oblateness: float, pole: Vector) -> Point:
    """Mean elements after the motion that takes this long without J2. `oblateness` is J2 R^2.

    The frame carries the turning of both node and periapsis, so f and g stay as they are.
    """
    node, apse, anomaly = secular_rates(
        oblateness, point.p, point.e2, dot(axes(point.frame)[2], pole)
    )
    alpha = maximum(1 - point.e2, 1e-9) / point.p
    time = kepler_time / (1 + anomaly)
    swept = time * alpha * sqrt(alpha)
    frame = product(rotation(pole, node * swept), point.frame)
    return point._replace(
        frame=product(frame, rotation((0, 0, 1), apse * swept)), time=point.time + time
    )


def as_list(point: Point) -> list[Value]:
    """Everything but theta."""
    return [point.p, point.f, point.g, *point.frame, point.time]


def as_point(values: Sequence[Value], theta: Value) -> Point:
    return Point(values[0], values[1], values[2], tuple(values[3:7]), theta, values[7])


def rates(point: Point, oblateness: float, pole: Vector) -> list[Value]:
    """Gauss's equations: the derivative of `as_list(point)` with respect to theta."""
    p, f, g, frame = point[:4]
    c, s = cos(point.theta), sin(point.theta)
    x, y, normal = (dot(axis, pole) for axis in axes(frame))
    up, ahead = x * c + y * s, y * c - x * s
    w = 1 + f * c + g * s
    # The perturbing acceleration times r^2, over w.
    pull = (1.5 * oblateness) * w / (p * p)
    radial, along = pull * w * (3 * up * up - 1), -2 * pull * up * ahead
    half_tilt = -pull * up * normal
    return [
        2 * p * along,
        radial * s + ((w + 1) * c + f) * along,
        ((w + 1) * s + g) * along - radial * c,
        *product(frame, (0, half_tilt * c, half_tilt * s, 0)),
        p * sqrt(p) / (w * w),
    ]
