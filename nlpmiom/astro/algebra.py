"""Arithmetic that takes numbers, NumPy arrays and CasADi symbols alike.

A vector is any sequence of three components, so an array of shape (3, n) is n vectors.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Value: TypeAlias = Any
Vector: TypeAlias = Sequence[Value] | Array

TURN = 2 * math.pi


def sin(x: Value) -> Value:
    """Return the sine."""
    return x.sin() if hasattr(x, "sin") else np.sin(x)


def cos(x: Value) -> Value:
    """Return the cosine."""
    return x.cos() if hasattr(x, "cos") else np.cos(x)


def sqrt(x: Value) -> Value:
    """Return the square root."""
    return x.sqrt() if hasattr(x, "sqrt") else np.sqrt(x)


def exp(x: Value) -> Value:
    """Return the exponential."""
    return x.exp() if hasattr(x, "exp") else np.exp(x)


def expm1(x: Value) -> Value:
    """Return the exponential less one, which for numbers keeps its precision near zero."""
    return x.exp() - 1 if hasattr(x, "exp") else np.expm1(x)


def maximum(a: Value, b: Value) -> Value:
    """Return the larger of two values, element by element."""
    if hasattr(a, "fmax"):
        return a.fmax(b)
    return b.fmax(a) if hasattr(b, "fmax") else np.maximum(a, b)


def minimum(a: Value, b: Value) -> Value:
    """Return the smaller of two values, element by element."""
    return -maximum(-a, -b)


def absolute(x: Value) -> Value:
    """Return the absolute value."""
    return x.fabs() if hasattr(x, "fabs") else np.abs(x)


def atan_remainder(x: Value) -> Value:
    """Return (1 - atan(sqrt(x)) / sqrt(x)) / x, continued through zero to any x > -1.

    Four angle halvings and a short series reach rounding error with no branch and no inverse
    trigonometric operator, neither of which global solvers read.
    """
    halvings = []
    for _ in range(4):
        halvings.append(1 / (1 + sqrt(1 + x)))
        x = x * (halvings[-1] * halvings[-1])
    remainder: Value = 1 / 15
    for odd in range(13, 1, -2):
        remainder = 1 / odd - x * remainder
    for half in reversed(halvings):
        remainder = (1 + 2 * remainder * half) * (half * half)
    return remainder


def arcsin(x: Value) -> Value:
    """Return the arcsine, in operators that global solvers read."""
    return 2 * arctan(x / (1 + sqrt(1 - x * x)))


def arctan(x: Value) -> Value:
    """Return the arctangent, in operators that global solvers read."""
    return x * (1 - x * x * atan_remainder(x * x))


def dot(a: Vector, b: Vector) -> Value:
    """Return the scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> list[Value]:
    """Return the vector product."""
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def combine(s: Value, a: Vector, t: Value, b: Vector) -> list[Value]:
    """Return s a + t b."""
    return [s * a[k] + t * b[k] for k in range(3)]


def rotate(vector: Vector, axis: Vector, angle: Value) -> list[Value]:
    """Turn a vector about a unit axis (Rodrigues' formula)."""
    c = cos(angle)
    turned = combine(c, vector, sin(angle), cross(axis, vector))
    return combine(1, turned, (1 - c) * dot(axis, vector), axis)


def unit(vector: Array) -> Array:
    """Return numeric vectors (3, ...) scaled to a length of one."""
    return np.asarray(vector / np.linalg.norm(vector, axis=0))


def wrap(angle: Value) -> Value:
    """Bring a numeric angle into [-pi, pi)."""
    return (angle + math.pi) % TURN - math.pi
