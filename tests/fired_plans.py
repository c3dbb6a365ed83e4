"""Plans of finite burns that are given by hand, so that no search is needed."""

import numpy as np

from nlpmiom.astro.frames import rtn_axes
from nlpmiom.dynamics.firing import Command
from nlpmiom.dynamics.propagation import propagate
from nlpmiom.model.problem import Problem
from nlpmiom.model.results.plan import Burn
from nlpmiom.resolved import resolve
from nlpmiom.verification.describe import make_plan

CRAFT = {"mass_kg": 150, "isp_s": 220, "thrust_n": 22}
BURNS = ((600.0, (0.001, 0.012, 0.003)), (4000.0, (-0.002, 0.008, -0.009)))


def fired_plan(steering, burns=BURNS, craft=CRAFT, observer=None, uplink_s=None, **tables):
    """The plan of burns given by their times and RTN parts. Its target is the orbit reached.

    The parts are exact under orbital steering, and otherwise in the axes of the unpowered orbit.
    """
    tables = {
        "epoch": "2024-03-01T12:00:00Z",
        "initial": {"altitude_km": 500, "inclination_deg": 51.6, "true_anomaly_deg": 0},
        "spacecraft": craft | {"steering": steering},
        "limits": {"max_burns": len(burns) or 1},
        **tables,
    }
    resolved = resolve(Problem(**tables, target=tables["initial"]))
    forces, state, commands = resolved.forces, resolved.initial_state, []
    for time_s, parts in burns:
        then = propagate(forces, state, commands, time_s).states(time_s)
        commands.append(Command(time_s, parts @ rtn_axes(then), parts))
    sent = {"observer": observer, "uplink_s": uplink_s}
    path, given = propagate(forces, state, commands), []
    for time_s, vector, parts in commands:
        then = path.states(time_s)
        if steering == "orbital":
            vector = parts @ rtn_axes(then)
        keys = dict(zip(("radial_km_s", "along_track_km_s", "normal_km_s"), parts, strict=True))
        given.append(Burn(time_s=time_s, position_km=then[:3], delta_v_km_s=vector, **sent, **keys))
    reached = make_plan(resolved, state, given, "hand").final_orbit
    target = {
        "semi_major_axis_km": reached.semi_major_axis_km,
        "eccentricity": reached.eccentricity,
    }
    return make_plan(resolve(Problem(**tables, target=target)), np.array(state), given, "hand")
