"""States from the Earth's frames to the GCRF."""

from datetime import datetime

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import BUILT_IN, spin_rad_s
from nlpmiom.astro.frames import (
    earth_rotation,
    julian_tt,
    julian_utc,
    turn_about_z,
)
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation, earth_turns

# Taken as one: the frame bias between them is 0.8 m in low orbit.
CELESTIAL_FRAMES = ("GCRF", "ICRF", "EME2000", "J2000")
FRAMES_OF_DATE = ("TEME", "TOD", "MOD")
EARTH_FRAMES = (*FRAMES_OF_DATE, "ITRF")


def turned(rotation: Array, states: Array) -> Array:
    """Return one state, or a (6, n) array of them, in other axes."""
    return np.concatenate([rotation @ states[:3], rotation @ states[3:]])


def celestial_state(
    frame: str, epoch: datetime, state: Array, measured: EarthOrientation | None = None
) -> Array:
    """Return a state in one of the frames above, or in GTOD, in the GCRF (IAU 2006/2000A)."""
    if frame in CELESTIAL_FRAMES:
        return state
    if frame in ("TOD", "MOD"):
        return turned((erfa.pnm06a if frame == "TOD" else erfa.pmat06)(*julian_tt(epoch)).T, state)
    if frame == "TEME":
        # SGP4's x axis is defined by the mean sidereal time of 1982 (Vallado and others, 2006).
        sidereal = turn_about_z(-erfa.gmst82(*julian_utc(epoch)))
        return turned(earth_rotation(epoch).T @ sidereal, state)
    rotation, polar_motion = earth_turns(epoch, measured)
    if frame == "ITRF":  # and not GTOD, whose z is the axis of rotation
        state = turned(polar_motion.T, state)
    carried = np.cross([0, 0, spin_rad_s(BUILT_IN["earth"])], state[:3])
    return turned(rotation.T, np.concatenate([state[:3], state[3:] + carried]))
