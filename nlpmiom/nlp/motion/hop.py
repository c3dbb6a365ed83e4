"""A short coast between a burn and its anchor, as the NLP sees it.

It is Kepler's motion plus what the smooth forces do on the anchor's own orbit, as a polynomial
in the angle. So it is exact on the anchor, and the NLP holds no force's formula. What the other
forces do on the way to a burn is nearly undone on the way back from it.
"""

from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.conic import flight_time
from nlpmiom.astro.conics.point import PART_COUNT, Point
from nlpmiom.dynamics.gauss import ScaledForces

REACH_RAD = 0.35
_DEGREE = 6  # over that reach, it follows J2 in a low orbit to well under a metre
HOP_SIZE = 1 + PART_COUNT * _DEGREE


def hop_values(forces: ScaledForces, anchor: Point) -> Array:
    """Return the parameter of a hop: the anchor's angle, and then the polynomials.

    They come from two sweeps of Picard's iteration: the time feels the forces only in the second.
    """
    powers = np.arange(1, _DEGREE + 1)[:, None]
    sweep = REACH_RAD * np.cos((powers[:, 0] - 0.5) * np.pi / _DEGREE)  # Chebyshev's nodes
    kepler = anchor._replace(theta=anchor.theta + sweep)
    to_terms = np.linalg.inv(powers * sweep ** (powers - 1))
    terms = np.zeros((PART_COUNT, _DEGREE))
    for _ in range(2):
        parts = np.array(anchor.parts())[:, None] + terms @ sweep**powers
        rates = np.array(forces.element_rates(anchor.with_parts(parts, kepler.theta)))
        rates[-1] -= kepler.radius**2 / np.sqrt(kepler.p)
        terms = np.nan_to_num(rates, posinf=0, neginf=0) @ to_terms  # an open orbit may end nearby
    return np.append(anchor.theta, terms)


def from_anchor(terms: Sequence[Value], anchor: Point, theta: Value) -> Point:
    """Return the point at an angle, given the point at the anchor's."""
    *changes, delay = _changes(terms, theta)
    parts = [part + change for part, change in zip(anchor.parts(), changes, strict=False)]
    return anchor.with_parts([*parts, anchor.time + flight_time(anchor, theta, 0) + delay], theta)


def to_anchor(terms: Sequence[Value], point: Point) -> Point:
    """Return the point at the anchor's angle, which inverts `from_anchor`."""
    *changes, delay = _changes(terms, point.theta)
    parts = [part - change for part, change in zip(point.parts(), changes, strict=False)]
    anchor = point.with_parts([*parts, 0.0], terms[0])
    return anchor._replace(time=point.time - flight_time(anchor, point.theta, 0) - delay)


def _changes(terms: Sequence[Value], theta: Value) -> list[Value]:
    """Return what the forces have added to each part by this angle."""
    sweep, changes = theta - terms[0], []
    for first in range(1, HOP_SIZE, _DEGREE):
        change = 0.0
        for coefficient in reversed(terms[first : first + _DEGREE]):
            change = (change + coefficient) * sweep
        changes.append(change)
    return changes
