"""The frames that an orbit may be given in, and the rotations from them to the problem's axes."""

from typing import Annotated, Literal

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.conversion import celestial_state
from nlpmiom.astro.frames import gcrf_from_true_of_date
from nlpmiom.errors import InputError
from nlpmiom.model.table import KEYWORD

Frame = Annotated[Literal["gcrf", "true-of-date", "teme", "itrf"], KEYWORD]

STATE_ONLY_FRAMES = ("teme", "itrf")
_CCSDS_NAMES = {"true-of-date": "TOD", "teme": "TEME", "itrf": "ITRF"}


def check_frame(body: CentralBody, frame: str | None, key: str) -> None:
    """Refuse a frame that this body does not have, or that needs an epoch and has none."""
    if body.name != "earth":
        if frame not in (None, "true-of-date"):
            cause = f"{frame!r} is a frame of the Earth; about {body.name!r} the axes are its own"
            raise InputError(f"{cause} equator's, so leave the frame out", key)
    elif frame in _CCSDS_NAMES and body.epoch is None:
        raise InputError(f"is required, as {key} is {frame!r}, which turns with time", "epoch")


def frame_axes(body: CentralBody, frame: str | None) -> Array:
    """Return the rotation to the problem's axes from a frame that elements may be given in."""
    if frame == "true-of-date" and body.name == "earth" and body.epoch:
        return gcrf_from_true_of_date(body.epoch)
    return np.eye(3)


def inertial_state(body: CentralBody, frame: str | None, state: Array) -> Array:
    """Return a state at time zero, given in a frame, in the problem's axes."""
    if frame in _CCSDS_NAMES and body.name == "earth" and body.epoch:
        return celestial_state(_CCSDS_NAMES[frame], body.epoch, state, body.earth_orientation)
    return state
