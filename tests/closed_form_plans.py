"""Plans for the tests of files, made from closed forms so that no search is needed."""

import math

import numpy as np

from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn
from nlpmiom.model.tables.orbit_state import state_of
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan


def hohmann_plan(low_km=500, high_km=1500, wait_s=600.0, observer=None, **tables):
    """A Hohmann transfer in an inclined plane, whose first burn is at `wait_s`."""
    plane = {"inclination_deg": 51.6, "raan_deg": 40}
    frame = {} if tables.get("body", {}).get("name", "earth") != "earth" else {"frame": "gcrf"}
    problem = Problem(
        **{"epoch": "2024-03-01T12:00:00Z", **tables},
        initial={"altitude_km": low_km, "true_anomaly_deg": 0, **plane},
        target={"altitude_km": high_km, **frame, **plane},
    )
    resolved = resolve(problem)
    mu, radius = resolved.body.mu_km3_s2, resolved.body.radius_km
    r1, r2 = radius + low_km, radius + high_km
    a, angle = (r1 + r2) / 2, math.sqrt(mu / r1**3) * wait_s
    axes = resolved.initial.node_axes
    out = axes @ [math.cos(angle), math.sin(angle), 0]
    ahead = np.cross(axes[:, 2], out)
    first = math.sqrt(mu / r1) * (math.sqrt(r2 / a) - 1)
    second = math.sqrt(mu / r2) * (1 - math.sqrt(r1 / a))
    end_s = wait_s + math.pi * math.sqrt(a**3 / mu)
    burns = [
        Burn(time_s=wait_s, position_km=r1 * out, delta_v_km_s=first * ahead, observer=observer),
        Burn(time_s=end_s, position_km=-r2 * out, delta_v_km_s=-second * ahead, observer=observer),
    ]
    return make_plan(resolved, state_of(resolved.forces, problem.initial), burns, "closed form")
