"""Lengths of vectors that may vanish at the solution, such as a round orbit's eccentricity.

Newton's method steps through the point of a cone, however little it is rounded, and finds a false
gain beyond. So a length t is a positive variable with x.x / t = t, which an interior-point method
cannot step through (Vanderbei and Yurttan, 1998).
"""

from functools import cached_property
from typing import Any

import casadi as ca

from nlpmiom.astro.algebra import Value, sqrt
from nlpmiom.nlp.symbolic.builder import POSITIVE, Filling, Instance, NlpBuilder


class Norms:
    """Declares lengths of about the size `scale`, and starts each at its vector's own."""

    def __init__(self, builder: NlpBuilder, scale: float) -> None:
        self._builder, self._scale = builder, scale
        self._squares: dict[str, Value] = {}

    def declare(self, x: Value, y: Value, rounding: Value, name: str = "") -> Value:
        """Return a vector's rounded length, as `Arrival.norm` does. A named one is a variable."""
        square = x * x + y * y + rounding * rounding
        if not name:
            return sqrt(square)
        builder, name = self._builder, f"norm_{name}"
        length = builder.variable(name, "", self._scale, bounds=POSITIVE)
        builder.constraint(f"{name}_squared", (square / length - length) / 2, "", self._scale)
        self._squares[name] = square
        return length

    def instance(self, filling: Filling) -> Instance:
        """Return the builder's instance, with the lengths worked out from the other values."""
        instance = self._builder.instance(filling)
        if not self._squares:
            return instance
        lengths = self._lengths(instance.x0, instance.p).full().ravel()
        filling.values.update(zip(self._squares, lengths, strict=True))
        return self._builder.instance(filling)

    @cached_property
    def _lengths(self) -> Any:
        roots = ca.sqrt(ca.vertcat(*self._squares.values()))
        return ca.Function("lengths", [self._builder.x, self._builder.p], [roots])
