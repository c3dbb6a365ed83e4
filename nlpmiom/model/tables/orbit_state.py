"""The elements and the state that an orbit's table stands for, and whether they can be flown."""

import math
from functools import lru_cache

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.conics.elements import Elements, elements_from_state, state_from_elements
from nlpmiom.astro.conics.kepler import true_anomaly
from nlpmiom.dynamics.force import ForceModel
from nlpmiom.dynamics.mean import mean_elements, osculating_state
from nlpmiom.errors import InputError, VerificationError
from nlpmiom.model.tables.frames import frame_axes, inertial_state
from nlpmiom.model.tables.orbit import ANGLES, FORMS, Orbit, is_osculating

FARTHEST_RADII = 1e7


def typed_elements(body: CentralBody, orbit: Orbit) -> Elements:
    """Return the elements of an orbit that is given by its size and angles, in its own frame."""
    if orbit.semi_major_axis_km is not None:
        a, e = orbit.semi_major_axis_km, orbit.eccentricity or 0.0
    else:
        apses = (orbit.periapsis_altitude_km, orbit.apoapsis_altitude_km)
        low, high = (body.radius_km + (orbit.altitude_km or apse or 0.0) for apse in apses)
        a, e = (low + high) / 2, (high - low) / (high + low) if low > 0 else 0.0
    *angles, anomaly, mean = (math.radians((getattr(orbit, key) or 0.0) % 360) for key in ANGLES)
    if mean and e < 1:
        anomaly = true_anomaly(mean, e) % math.tau
    inclination, raan, arg_periapsis = angles
    return Elements(a, e, inclination, raan, arg_periapsis, anomaly)


def stated_elements(body: CentralBody, orbit: Orbit) -> Elements:
    """Return the elements as written, or the osculating ones of a state, in the problem's axes."""
    if orbit.position_km:
        return elements_from_state(body.mu_km3_s2, _typed_state(body, orbit))
    return typed_elements(body, orbit).rotated(frame_axes(body, orbit.frame))


def _typed_state(body: CentralBody, orbit: Orbit) -> Array:
    assert orbit.position_km and orbit.velocity_km_s
    return inertial_state(body, orbit.frame, np.array([*orbit.position_km, *orbit.velocity_km_s]))


@lru_cache(maxsize=256)
def elements_of(forces: ForceModel, orbit: Orbit) -> Elements:
    """Return the mean elements in the problem's axes. On a conic they are the osculating ones."""
    if is_osculating(orbit) and forces.perturbed:
        mean = mean_elements(forces, state_of(forces, orbit))
        if not mean.semi_major_axis_km > 0:  # flown back through thick air, it gains without end
            raise VerificationError("the orbit is too deep in the air to have mean elements")
        return mean
    return stated_elements(forces.body, orbit)


@lru_cache(maxsize=256)
def state_of(forces: ForceModel, orbit: Orbit) -> Array:
    """Return the osculating state at time zero in the problem's axes. It is read-only."""
    if orbit.position_km:
        state = _typed_state(forces.body, orbit)
    elif orbit.osculating:
        state = state_from_elements(forces.body.mu_km3_s2, stated_elements(forces.body, orbit))
    else:
        state = osculating_state(forces, stated_elements(forces.body, orbit))
    state.flags.writeable = False
    return state


def check_orbit(body: CentralBody, orbit: Orbit, table: str) -> None:
    """Refuse an orbit that is open or meets the surface."""
    key = next(form[0] for form in FORMS if getattr(orbit, form[0]) is not None)
    if orbit.position_km:
        position, velocity = np.split(_typed_state(body, orbit), 2)
        radius, speed = math.hypot(*position), math.hypot(*velocity)
        if radius <= body.radius_km:
            cause = f"is {body.radius_km - radius:.6g} km under the surface"
            raise InputError(cause, f"{table}.{key}")
        key, escape = "velocity_km_s", math.sqrt(2 * body.mu_km3_s2 / radius)
        if speed >= escape:
            cause = f"{speed:.6g} km/s escapes ({escape:.6g} km/s here); the orbit must be closed"
            raise InputError(cause, f"{table}.{key}")
        if np.linalg.norm(np.cross(position, velocity)) < 1e-9 * radius * escape:
            raise InputError("falls straight onto the surface", f"{table}.{key}")
    elements = stated_elements(body, orbit)
    lowest = orbit.periapsis_altitude_km or elements.periapsis_km - body.radius_km
    if lowest <= 0:
        cause = f"the orbit goes under the surface (periapsis altitude {lowest:.6g} km)"
        raise InputError(cause, f"{table}.{key}")
    if elements.apoapsis_km > FARTHEST_RADII * body.radius_km or elements.eccentricity >= 1:
        raise InputError(f"the orbit reaches past {FARTHEST_RADII:g} body radii", f"{table}.{key}")
