"""Integrals of a function that is known at the Gauss-Legendre nodes of a panel.

A panel runs from -1 to 1. Values at its nodes lie along an array's last axis, and each matrix here
multiplies them from the right.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebint
from numpy.polynomial.legendre import leggauss

from nlpmiom.astro.algebra import Array, Value

NODE_COUNT = 32
MOST_ITERATIONS = 50  # of any iteration that usually converges in ten or so
NODES, WEIGHTS = leggauss(NODE_COUNT)


def chebyshev(places: Value) -> Array:
    """Return the Chebyshev polynomials (..., NODE_COUNT + 1) at places in a panel."""
    angles = np.arccos(np.minimum(np.maximum(places, -1), 1))
    return np.asarray(np.cos(np.multiply.outer(angles, np.arange(NODE_COUNT + 1))))


TO_SERIES = np.linalg.inv(chebyshev(NODES)[:, :NODE_COUNT].T)  # gives the Chebyshev series
TO_INTEGRAL_SERIES = chebint(TO_SERIES.T, lbnd=-1).T  # and that of its integral from -1
TO_INTEGRAL = TO_INTEGRAL_SERIES @ chebyshev(NODES).T  # and that integral at the nodes


def nodes_between(edges: Array) -> tuple[Array, Array]:
    """Return the nodes (panels, NODE_COUNT) between edges, and the half widths (panels, 1)."""
    halves = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + halves * (1 + NODES), halves
