"""Algorithms 1 and 2: the impulses that fly a craft through given points.

A velocity in the plane is the complex number radial + 1j * transverse.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from nlpmiom.astro.algebra import TURN, Array
from nlpmiom.astro.conics.lambert import plane_arcs
from nlpmiom.errors import InputError

Velocity = TypeVar("Velocity", complex, Array)


class Leg(NamedTuple):
    """One coast, as it is truly flown."""

    departure: complex
    arrival: complex
    angle: float
    flight_s: float
    root: float  # of Lambert's problem, for a like one to start from


def leg(
    mu: float, r1: float, r2: float, angle: float, dt_s: float, near: float | None = None
) -> Leg:
    """Return the coast between two radii: Algorithm 1, without its final subtraction.

    Past half a turn, the short arc that runs the other way in `dt_s` is flown backwards
    (Proposition 1). That is the rest of its ellipse, so the flight takes the period less `dt_s`.
    """
    angle %= TURN
    if angle <= math.pi:
        departure, arrival, root = plane_arcs(mu, r1, r2, angle, dt_s, 0, near)[0]
        return Leg(departure, arrival, angle, dt_s, root)
    departure, arrival, root = plane_arcs(mu, r1, r2, TURN - angle, dt_s, 0, near)[0]
    flight_s = period_s(mu, r1, abs(departure)) - dt_s
    if flight_s == math.inf:
        raise InputError("a coast of over 180 deg reverses an open conic, which never comes back")
    # The short arc's transverse axis points against the motion, so only the radial part turns.
    return Leg(-departure.conjugate(), -arrival.conjugate(), angle, flight_s, root)


def impulses(
    before: Velocity, coasts: Sequence[Sequence[Velocity]], after: Velocity
) -> list[Velocity]:
    """Return the n impulses that join n - 1 coasts: Algorithm 2.

    Each coast begins with the velocities at its two ends.
    """
    found: list[Velocity] = []
    for departure, arrival, *_ in coasts:
        found.append(departure - before)
        before = arrival
    found.append(after - before)
    return found


def period_s(mu: float, radius_km: float, speed_km_s: float) -> float:
    """Return the period of the orbit with this radius and speed, or infinity if it is open."""
    inverse_axis = 2 / radius_km - speed_km_s**2 / mu
    return TURN / math.sqrt(mu * inverse_axis**3) if inverse_axis > 0 else math.inf
