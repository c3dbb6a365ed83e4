"""The points of a turning body's surface that lie under a craft."""

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array, rotate
from nlpmiom.astro.bodies import CentralBody


def subpoints(body: CentralBody, times_s: Array, positions: Array) -> Array:
    """Return the longitude and geodetic latitude in degrees, (n, 2), under positions (3, n)."""
    fixed = body.to_fixed @ rotate(positions, body.pole, -body.spin_rad_s * times_s)
    longitude, latitude, _ = erfa.gc2gde(body.radius_km, body.flattening, fixed.T)
    return np.asarray(np.degrees(np.c_[longitude, latitude]))
