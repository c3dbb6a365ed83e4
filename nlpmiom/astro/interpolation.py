"""A slowly changing function of time, made quick to evaluate."""

from collections.abc import Callable

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector

_SPAN_S = 21600.0  # of one cubic, which then follows the Moon to 2 m
_NODES = np.array([0.0, 0.25, 0.75, 1.0])  # with both ends, so that the cubics join
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


class Interpolated:
    """Piecewise cubics through a function that takes n times in seconds and returns (n, k) values.

    Each piece is made when it is first needed, so there is no first or last time.
    """

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function
        self._pieces: dict[int, Array] = {}
        self._cubics: dict[float, list[list[float]]] = {}  # the same, as NumPy is slow for one time

    def __call__(self, time_s: Value) -> Vector:
        """Return k numbers for a number, or shape (k, ...) for a real array."""
        if isinstance(time_s, float):
            index, u = divmod(time_s / _SPAN_S, 1.0)
            if (cubics := self._cubics.get(index)) is None:
                cubics = self._cubics[index] = self._piece(int(index)).T.tolist()
            return [a + u * (b + u * (c + u * d)) for a, b, c, d in cubics]
        spans = np.ravel(time_s) / _SPAN_S
        indices = np.floor(spans)
        u, used = spans - indices, sorted(set(indices.tolist())) or [0.0]
        powers = np.array([np.ones(len(u)), u, u * u, u * u * u])
        rows = self._piece(int(used[0])).T @ powers
        for index in used[1:]:
            own = indices == index
            rows[:, own] = self._piece(int(index)).T @ powers[:, own]
        return np.asarray(rows.reshape(len(rows), *np.shape(time_s)))

    def _piece(self, index: int) -> Array:
        if index not in self._pieces:
            self._pieces[index] = _TO_COEFFICIENTS @ self._function((index + _NODES) * _SPAN_S)
        return self._pieces[index]
