"""Rotations as unit quaternions, scalar first, whose parts may be numbers, arrays or symbols."""

import math
from collections.abc import Sequence

from nlpmiom.astro.algebra import Array, Value, Vector, cos, cross, dot, sin, sqrt

Quaternion = Sequence[Value]

X_AXIS, Z_AXIS = (1, 0, 0), (0, 0, 1)


def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """Return Hamilton's product: the rotation `a`, then `b` about the axes that `a` gave."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(frame: Quaternion) -> Quaternion:
    """Return the rotation that undoes this one."""
    w, x, y, z = frame
    return w, -x, -y, -z


def rotation(axis: Vector, angle: Value) -> Quaternion:
    """Return the rotation by an angle in radians about a unit axis."""
    s = sin(angle / 2)
    return cos(angle / 2), s * axis[0], s * axis[1], s * axis[2]


def plane_frame(raan: Value, inclination: Value) -> Quaternion:
    """Return the frame whose x axis is an orbit's ascending node and whose z axis is its normal."""
    return product(rotation(Z_AXIS, raan), rotation(X_AXIS, inclination))


def axes(frame: Quaternion) -> tuple[list[Value], list[Value], list[Value]]:
    """Return the frame's x, y and z axes as inertial vectors."""
    w, x, y, z = frame
    return (
        [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)],
        [2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)],
        [2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)],
    )


def turned_onto(frame: Quaternion, normal: Vector) -> Quaternion:
    """Return the frame after the least turn that brings its z axis onto a unit vector."""
    _, _, old = axes(frame)
    w, (x, y, z) = 1 + dot(old, normal), cross(old, normal)
    length = sqrt(w * w + x * x + y * y + z * z)
    return product((w / length, x / length, y / length, z / length), frame)


def frame_of(matrix: Array) -> Quaternion:
    """Return the frame whose axes are the columns of a numeric rotation of under half a turn."""
    w = math.sqrt(1 + matrix.trace()) / 2
    skew = (matrix - matrix.T) / (4 * w)
    return w, float(skew[2, 1]), float(skew[0, 2]), float(skew[1, 0])
