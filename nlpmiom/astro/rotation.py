"""A body's true rotation through time, which its gravity field follows."""

import math
from datetime import timedelta
from functools import partial

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.astro.bodies import BUILT_IN, CentralBody, Constants, orientation
from nlpmiom.astro.frames import DAY_S, earth_rotation, turn_about_z
from nlpmiom.astro.interpolation import Interpolated
from nlpmiom.astro.orientation.timescales import elapsed_s


class Rotation:
    """The turn from the problem's axes to body-fixed ones.

    It is a slow turn (precession, nutation, libration and UT1), then the uniform spin, and then
    polar motion. The first and the last are interpolated.
    """

    def __init__(self, body: CentralBody, constants: Constants, periodic_terms: bool) -> None:
        self._spin_rad_s = body.spin_rad_s
        self._slow = Interpolated(partial(_slow_parts, body, constants, periodic_terms))

    def axes(self, time_s: Value) -> tuple[Vector, Vector, Vector]:
        """Return the body's x, y and z axes as inertial vectors, at a time or an array of times."""
        ax, ay, az, bx, by, bz, cx, cy, cz, px, py = self._slow(time_s)
        maths = math if isinstance(time_s, float) else np
        c, s = maths.cos(self._spin_rad_s * time_s), maths.sin(self._spin_rad_s * time_s)
        ax, bx = c * ax + s * bx, c * bx - s * ax
        ay, by = c * ay + s * by, c * by - s * ay
        az, bz = c * az + s * bz, c * bz - s * az
        # Polar motion is a few microradians, so its square is left out.
        return (
            (ax + px * cx, ay + px * cy, az + px * cz),
            (bx - py * cx, by - py * cy, bz - py * cz),
            (cx - px * ax + py * bx, cy - px * ay + py * by, cz - px * az + py * bz),
        )


def _slow_parts(
    body: CentralBody, constants: Constants, periodic_terms: bool, times_s: Array
) -> Array:
    """Return a row for each time: the slow turn's nine elements, and the pole's x and y."""
    rows = []
    for time_s in times_s.tolist():
        turn, pole, spun_s = body.to_fixed, (0.0, 0.0), 0.0
        if body.epoch and body.name in BUILT_IN:
            # The clock's reading, which a leap second on the way puts later than `time_s`.
            utc = body.epoch + timedelta(time_s / DAY_S)
            spun_s = elapsed_s(body.epoch, utc)
            if body.earth_orientation:
                ut1_minus_utc_s, x, y = body.earth_orientation.at(utc)
                turn, pole = earth_rotation(utc, ut1_minus_utc_s), (x, y)
            else:
                to_fixed, to_celestial = orientation(body.name, constants, utc, periodic_terms)
                turn = to_fixed @ to_celestial.T @ body.to_celestial
        rows.append([*(turn_about_z(body.spin_rad_s * spun_s) @ turn).ravel(), *pole])
    return np.array(rows)
