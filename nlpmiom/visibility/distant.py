"""Other bodies as the craft sees them: where they are, and when the central body hides them."""

import math
from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, dot, maximum, sqrt
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.environment.ephemeris import track_of

CUBIC_SIZE = 13
_UNIT_S = 7200.0  # a cubic through times this close follows the Moon to a metre
_NODES = np.array([-1.5, -0.5, 0.5, 1.5])
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES))


def cubic_about(name: str, body: CentralBody, time_s: float) -> Array:
    """Return the parameters of `on_cubic` that follow a built-in body for hours around a time."""
    places = np.asarray(track_of(name, body)(time_s + _UNIT_S * _NODES))
    return np.array([time_s, *(_TO_COEFFICIENTS @ places.T).ravel()])


def on_cubic(parameters: Sequence[Value] | Array, time_s: Value) -> Vector:
    """Return a body's position in km, in a form that takes symbols too."""
    since, place = (time_s - parameters[0]) / _UNIT_S, parameters[1:4]
    for at in range(4, CUBIC_SIZE, 3):
        place = combine(since, place, 1, parameters[at : at + 3])
    return place


def past_the_limb(radius_km: float, position: Vector, far: Vector, far_km: float = 0.0) -> Value:
    """Return a margin that is positive where the central body hides no part of a distant sphere.

    The sphere has its centre at `far` and the radius `far_km`.
    """
    sight = combine(1, far, -1, position)
    distance, radius = sqrt(dot(sight, sight)), sqrt(dot(position, position))
    near_sine, far_sine = radius_km / radius, far_km / distance
    cosines = sqrt(maximum(1 - near_sine * near_sine, 1e-12) * (1 - far_sine * far_sine))
    # The cosine of the sum of the two apparent radii, less that of the angle between the centres.
    difference = cosines - near_sine * far_sine + dot(position, sight) / (radius * distance)
    return difference / near_sine


def limb_angle_deg(radius_km: float, position: Array, far: Array, far_km: float = 0.0) -> Array:
    """Return the angle from the central body's limb to a distant sphere's, seen from the craft.

    This is the replay's second opinion on `past_the_limb`. Positions have shape (3, ...).
    """
    sight = far - position
    radius, distance = (np.linalg.norm(vector, axis=0) for vector in (position, sight))
    across = np.linalg.norm(np.cross(position, sight, axis=0), axis=0)
    between = np.arctan2(across, -np.sum(position * sight, axis=0))
    radii = np.arcsin(np.minimum(radius_km / radius, 1)) + np.arcsin(far_km / distance)
    return np.asarray((between - radii) * (180 / math.pi))
