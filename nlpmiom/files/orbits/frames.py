"""The frames that orbit files name, and the change from each to the problem's axes."""

import re
from datetime import datetime

import numpy as np

from nlpmiom.astro.algebra import Array, unit
from nlpmiom.astro.bodies import BUILT_IN, CentralBody, orientation
from nlpmiom.astro.conversion import (
    CELESTIAL_FRAMES,
    EARTH_FRAMES,
    FRAMES_OF_DATE,
    celestial_state,
    turned,
)
from nlpmiom.astro.frames import rtn_axes
from nlpmiom.files.orbits.records import Record
from nlpmiom.model.table import shown

# These turn with the Earth. GTOD is the ITRF without its polar motion.
_GREENWICH_FRAMES = {"TDR": "GTOD", "GRC": "ITRF", "GTOD": "GTOD"}
_FRAMES_OF_BODY = {"earth": (*EARTH_FRAMES, *_GREENWICH_FRAMES), "mars": ("MCI",)}
TURNING_FRAMES = ("ITRF", *_GREENWICH_FRAMES)
_LOCAL_FRAMES = ("RTN", "RSW", "RIC", "QSW", "TNW", "RSW_ROTATING", "TNW_ROTATING")
# The names in SANA's registries, which the OCM uses.
_REGISTERED = {"TOD_EARTH": "TOD", "MOD_EARTH": "MOD", "TEMEOFDATE": "TEME", "EFG": "GTOD"}
_REGISTERED |= {"RSW_INERTIAL": "RSW", "TNW_INERTIAL": "TNW"}
_SAME_FRAME_S = 3600  # in which precession moves a low orbit by 0.2 m


def frame_of(record: Record, key: str, body: str, local: bool = False) -> str:
    """Return the frame that a keyword names. With `local`, it may be one tied to the orbit."""
    # The realisations of a frame differ by centimetres.
    frame = re.sub(r"^(ITRF|ICRF|GCRF)[- ]?\d*$", r"\1", record.keyword(key)).replace(" ", "_")
    frame = _REGISTERED.get(frame, frame)
    known = (*CELESTIAL_FRAMES, *_FRAMES_OF_BODY.get(body, ()), *(_LOCAL_FRAMES if local else ()))
    if frame not in known:
        raise record.error(f"{key} must be one of {', '.join(known)}, not {shown(frame)}")
    return frame


def to_problem_axes(frame: str, date: datetime, state: Array, body: CentralBody) -> Array:
    """Return a state (6,), given in a frame of this date, in the axes of the problem."""
    if frame == "MCI":  # Mars's equator of date, and its node on the ICRF's, as Orekit has it
        _, to_celestial = orientation("mars", BUILT_IN["mars"], date)
        celestial = turned(to_celestial, state)
    else:
        frame = _GREENWICH_FRAMES.get(frame, frame)
        celestial = celestial_state(frame, date, state, body.earth_orientation)
    return turned(body.to_celestial.T, celestial)


def local_axes(frame: str, state: Array) -> Array | None:
    """Return the axes, as rows, of a frame tied to the orbit, or None for any other frame."""
    if frame not in _LOCAL_FRAMES:
        return None
    axes = rtn_axes(state)
    if not frame.startswith("TNW"):
        return axes
    tangent = unit(state[3:])
    return np.array([tangent, np.cross(axes[2], tangent), axes[2]])


def turning_rad_s(frame: str, mu: float, state: Array) -> float:
    """Return the rate about the orbit's normal of a local frame that velocities are relative to.

    It is the rate on a conic, and zero for a frame whose velocities are inertial.
    """
    radius, speed = np.linalg.norm(state[:3]), np.linalg.norm(state[3:])
    rate = float(np.linalg.norm(np.cross(state[:3], state[3:])) / radius**2)
    rates = {"RSW_ROTATING": rate, "TNW_ROTATING": float(rate * mu / (radius * speed**2))}
    return rates.get(frame, 0.0)


def frame_notes(record: Record, frame: str, date: datetime) -> list[str]:
    """Return a warning if the record fixes its frame at another date than that of its state."""
    dated = frame in (*FRAMES_OF_DATE, "MCI") and record.text("REF_FRAME_EPOCH", "")
    if dated and abs(record.instant("REF_FRAME_EPOCH").seconds_after(date)) > _SAME_FRAME_S:
        return [f"is taken in the {frame} frame of its EPOCH, not of its REF_FRAME_EPOCH"]
    return []
