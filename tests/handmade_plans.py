"""Plans from closed forms, so that what is shown can be tested without the solver."""

import math

import numpy as np

from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan

MU, RADIUS = 398600.4418, 6378.137
# A station under each end of a transfer that starts on the x axis.
ANTIPODES = {
    "body": {"rotating": False, "flattening": 0},
    "station": [
        {"name": "Berlin", "latitude_deg": 0, "longitude_deg": 0, "min_elevation_deg": 10},
        {"name": "Suva", "latitude_deg": 0, "longitude_deg": 180, "min_elevation_deg": 10},
    ],
}


def hohmann(low_km=300.0, high_km=35786.0, observers=(None, None), **tables):
    """Hohmann's transfer between circular Earth orbits, starting at time zero."""
    tables = {"initial": {"altitude_km": low_km}, "target": {"altitude_km": high_km}, **tables}
    resolved = resolve(Problem(**tables))
    state = resolved.initial_state
    r1, r2 = RADIUS + low_km, RADIUS + high_km
    a, ahead = (r1 + r2) / 2, state[3:] / np.linalg.norm(state[3:])
    first = math.sqrt(MU / r1) * (math.sqrt(r2 / a) - 1)
    second = math.sqrt(MU / r2) * (1 - math.sqrt(r1 / a))
    burns = [
        Burn(time_s=0, position_km=state[:3], delta_v_km_s=first * ahead, observer=observers[0]),
        Burn(
            time_s=math.pi * math.sqrt(a**3 / MU),
            position_km=-state[:3] * r2 / r1,
            delta_v_km_s=-second * ahead,
            observer=observers[1],
        ),
    ]
    return make_plan(resolved, state, burns if low_km != high_km else [], "closed form")
