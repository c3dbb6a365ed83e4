"""What a plan says of its arrival, worked out from the replay."""

import math

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import BUILT_IN
from nlpmiom.astro.ground import subpoints
from nlpmiom.model.epoch import utc_text
from nlpmiom.model.results.arrival import Entry, Reached
from nlpmiom.verification.replay import Replay


def reached_of(flown: Replay) -> tuple[Reached, ...] | None:
    """Return where a replay ends in its target's box, or None if the target is no box."""
    end = flown.final_state, flown.arrival_s, flown.path.final_forces
    return tuple(flown.resolved.target.reached(flown.final_elements, *end)) or None


def entry_of(flown: Replay) -> Entry | None:
    """Return where a deorbit comes down, or None if the replay is of none or stays up."""
    if flown.descent is None:
        return None
    body, time_s, state = flown.resolved.body, float(flown.descent.times_s[-1]), flown.descent.end
    position, velocity = state[:3], state[3:]
    ((longitude_deg, latitude_deg),) = subpoints(body, np.array([time_s]), position[:, None])
    relative = velocity - body.spin_rad_s * np.cross(body.pole, position)
    undated = body.epoch is None and body.name in BUILT_IN and body.spin_rad_s
    return Entry(
        time_s=time_s,
        utc=utc_text(body.epoch, time_s),
        altitude_km=round(math.hypot(*position) - body.radius_km, 4),
        latitude_deg=latitude_deg,
        longitude_deg=None if undated else longitude_deg,
        speed_km_s=math.hypot(*velocity),
        flight_path_angle_deg=_climb_deg(position, velocity),
        relative_speed_km_s=math.hypot(*relative),
        relative_flight_path_angle_deg=_climb_deg(position, relative),
    )


def _climb_deg(position: Array, velocity: Array) -> float:
    return math.degrees(math.atan2(position @ velocity, math.hypot(*np.cross(position, velocity))))
