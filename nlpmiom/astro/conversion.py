"""States between the frames that orbit files name and the axes that a problem uses."""

import math
from datetime import datetime

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import BUILT_IN, spin_rad_s
from nlpmiom.astro.frames import (
    days_since_j2000,
    earth_fixed_from_gcrf,
    julian_tt,
    julian_utc,
    turn_about_x,
    turn_about_z,
)

# Taken as one: the frame bias between them is 0.8 m in low orbit.
CELESTIAL_FRAMES = ("GCRF", "ICRF", "EME2000", "J2000")
FRAMES_OF_DATE = ("TEME", "TOD", "MOD")
EARTH_FRAMES = (*FRAMES_OF_DATE, "ITRF")

# The pole's right ascension and declination at J2000 in degrees, each with its drift a century:
# the linear part of the IAU working group's 2009 report, like the meridians in `bodies`.
_POLES = {
    "mars": (317.68143, -0.1061, 52.88650, -0.0609),
    "moon": (269.9949, 0.0031, 66.5392, 0.0130),
    "venus": (272.76, 0.0, 67.16, 0.0),
    "sun": (286.13, 0.0, 63.87, 0.0),
}


def turned(rotation: Array, states: Array) -> Array:
    """One state, or a (6, n) array of them, in other axes."""
    return np.concatenate([rotation @ states[:3], rotation @ states[3:]])


def celestial_state(frame: str, epoch: datetime, state: Array) -> Array:
    """A state in one of the frames above, in the axes of the GCRF (IAU 2006/2000A)."""
    if frame in CELESTIAL_FRAMES:
        return state
    if frame in ("TOD", "MOD"):
        return turned((erfa.pnm06a if frame == "TOD" else erfa.pmat06)(*julian_tt(epoch)).T, state)
    from_fixed = earth_fixed_from_gcrf(epoch).T
    if frame == "TEME":
        # SGP4's x axis is defined by the mean sidereal time of 1982 (Vallado and others, 2006).
        return turned(from_fixed @ turn_about_z(-erfa.gmst82(*julian_utc(epoch))), state)
    carried = np.cross([0, 0, spin_rad_s(BUILT_IN["earth"])], state[:3])
    return turned(from_fixed, np.concatenate([state[:3], state[3:] + carried]))


def celestial_from_problem(body: str, epoch: datetime) -> Array:
    """The rotation from a problem's axes to those of the ICRF.

    For the bodies above, z is the pole at the epoch and x is where the body's equator rises
    through the ICRF's. For the Earth, and for a body that is not built in, the two are the same.
    """
    if body not in _POLES:
        return np.eye(3)
    ascension, ascension_drift, declination, declination_drift = _POLES[body]
    centuries = days_since_j2000(epoch) / 36525
    node = math.radians(90 + ascension + ascension_drift * centuries)
    tilt = math.radians(90 - declination - declination_drift * centuries)
    return turn_about_z(node) @ turn_about_x(tilt)
