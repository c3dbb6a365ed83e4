"""Small problems with real forces and engines, each solved once."""

from functools import cache

import nlpmiom

POLAR = {"altitude_km": 420, "inclination_deg": 97, "raan_deg": 30, "true_anomaly_deg": 0}
STATIONS = [
    {"name": "North", "latitude_deg": 78.2, "longitude_deg": 15.4, "min_elevation_deg": 5},
    {"name": "South", "latitude_deg": -72.0, "longitude_deg": 2.5, "min_elevation_deg": 5},
]
DRAG = {"gravity_degree": 8, "drag": True, "f107": 180, "ap": 15}
CRAFT = {"mass_kg": 100, "area_m2": 2, "isp_s": 200, "thrust_n": 2, "steering": "orbital"}
LIMITS = {"max_burns": 2, "max_duration_h": 5, "min_tracking_s": 60, "window_margin_s": 15}


def low_raise(**tables):
    """Ten kilometres up from a polar orbit, against drag, with some tables' keys changed."""
    own = {"initial": POLAR, "forces": DRAG, "spacecraft": CRAFT, "limits": LIMITS}
    own |= {"target": {"altitude_km": 430}, "station": STATIONS, "epoch": "2025-03-01T00:00:00Z"}
    merged = {k: own.get(k, {}) | v if isinstance(v, dict) else v for k, v in tables.items()}
    return nlpmiom.Problem(**(own | merged))


@cache
def drag_plan():
    return nlpmiom.solve(low_raise(), effort=0.2)


@cache
def long_burn_plan():
    """One burn of most of an hour, at the apogee of a transfer orbit."""
    problem = nlpmiom.Problem(
        epoch="2025-09-01T00:00:00Z",
        forces={"gravity_degree": 4, "sun_and_moon": True},
        spacecraft={"mass_kg": 3000, "isp_s": 320, "thrust_n": 450, "steering": "inertial"},
        initial={
            "periapsis_altitude_km": 300,
            "apoapsis_altitude_km": 35786,
            "inclination_deg": 6,
            "true_anomaly_deg": 120,
        },
        target={"periapsis_altitude_km": 6000},
        limits={"max_burns": 1, "max_duration_h": 8},
    )
    return nlpmiom.solve(problem, effort=0.2)
