"""What only a [target] table may say, and which of its keys cannot go together."""

from nlpmiom.astro.bodies import BUILT_IN, Constants, spin_rad_s
from nlpmiom.astro.special_orbits import (
    WITH_LOCAL_TIME,
    sun_synchronous_cosine,
    synchronous_radius_km,
)
from nlpmiom.errors import InputError
from nlpmiom.model.tables.body import Body, constants_of
from nlpmiom.model.tables.orbit import (
    ANGLES,
    SHAPE_KEYS,
    Orbit,
    check_whole,
    given_keys,
    is_placed,
    is_whole,
)
from nlpmiom.model.tables.orbit_state import FARTHEST_RADII

_PLANE_AND_LINE = ANGLES[:3]
_SIZES = ("altitude_km", "periapsis_altitude_km", "apoapsis_altitude_km", "semi_major_axis_km")
_STATES = ("position_km", "tle", "file")
_SUN_KEYS = ("sun_synchronous", "node_local_time")
# Each of these stands for some of the elements, and refers to the body's true equator.
DESIGN_KEYS = (*_SUN_KEYS, "frozen", "longitude_deg")
# Each tolerance, and the keys that give what it is a tolerance on.
TOLERANCES = {
    "altitude_tolerance_km": (*_SIZES, "phase_deg"),
    "eccentricity_tolerance": ("eccentricity", "frozen", "longitude_deg"),
    "inclination_tolerance_deg": (
        *("inclination_deg", "sun_synchronous", "longitude_deg", "phase_deg"),
    ),
    "raan_tolerance_deg": ("raan_deg", "node_local_time", "phase_deg"),
    "arg_periapsis_tolerance_deg": ("arg_periapsis_deg",),
    "longitude_tolerance_deg": ("longitude_deg",),
    "phase_tolerance_deg": ("phase_deg",),
}
# Each key, what it sets, and the other keys that would set the same.
_CLASHES = (
    ("rendezvous", "is for an object's own orbit", DESIGN_KEYS),
    ("drifts", "is for an object's own orbit", DESIGN_KEYS),
    ("osculating", "sets every element", DESIGN_KEYS),
    *((key, "sets every element", DESIGN_KEYS) for key in _STATES),
    ("longitude_deg", "sets the altitude", _SIZES),
    ("longitude_deg", "sets a circle", ("eccentricity", "arg_periapsis_deg", "frozen")),
    ("longitude_deg", "sets the plane", ("inclination_deg", "raan_deg", *_SUN_KEYS)),
    ("sun_synchronous", "sets the inclination", ("inclination_deg",)),
    ("node_local_time", "sets the node", ("raan_deg",)),
    ("frozen", "sets the eccentricity and the periapsis", ("eccentricity", "arg_periapsis_deg")),
)


def is_deorbit(body: Body, target: Orbit) -> bool:
    """Return whether a target's periapsis is in the atmosphere or under the surface."""
    low_km = target.periapsis_altitude_km
    if low_km is None or target.rendezvous or target.deorbit is False:
        return False
    return low_km <= 0 or low_km < constants_of(body).atmosphere_km


def is_exact_orbit(body: Body, target: Orbit) -> bool:
    """Return whether a target is one whole orbit, given by its elements with no tolerance."""
    loose = any(getattr(target, key) for key in TOLERANCES) or given_keys(target, *DESIGN_KEYS)
    return is_whole(target) and not (loose or is_deorbit(body, target))


def is_of_date(target: Orbit) -> bool:
    """Return whether every angle that a target sets refers to the true equator."""
    return bool(given_keys(target, *DESIGN_KEYS)) and not given_keys(target, *_PLANE_AND_LINE)


def needs_j2(body: Body, target: Orbit) -> bool:
    """Return whether a target is one that has no meaning about a point mass."""
    return bool(given_keys(target, *_SUN_KEYS, "frozen") and constants_of(body).j2)


def apses_km(radius_km: float, orbit: Orbit) -> tuple[float, float] | None:
    """Return the least and the greatest radius, if an orbit's keys give both its size and shape."""
    low, high = (
        None if km is None else radius_km + km
        for km in (orbit.periapsis_altitude_km, orbit.apoapsis_altitude_km)
    )
    a, e = orbit.semi_major_axis_km, orbit.eccentricity
    if orbit.altitude_km is not None:
        a, e = radius_km + orbit.altitude_km, 0.0
    return apses_from(low, high, a, e)


def apses_from(
    low: float | None, high: float | None, a: float | None, e: float | None
) -> tuple[float, float] | None:
    """Return both apses' radii from any two of them, the semi-major axis and the eccentricity."""
    if e is not None:
        a = low / (1 - e) if low is not None else high / (1 + e) if high is not None else a
        return None if a is None else (a * (1 - e), a * (1 + e))
    if low is not None and high is not None:
        return low, high
    if a is not None and low is not None:
        return low, 2 * a - low
    return (2 * a - high, high) if a is not None and high is not None else None


def check_object(orbit: Orbit, table: str) -> None:
    """Refuse the initial orbit or a relay's if it is not whole, or has a key of the target's."""
    keys = ("rendezvous", "drifts", "phase_deg", "deorbit", *DESIGN_KEYS, *TOLERANCES)
    for key in given_keys(orbit, *keys):
        raise InputError("belongs in [target]", f"{table}.{key}")
    check_whole(orbit, table)


def check_target(body: Body, target: Orbit, dated: bool) -> None:
    """Refuse a target that is empty, contradicts itself, or cannot exist about this body."""
    for key, sets, others in _CLASHES:
        for other in given_keys(target, *others) if given_keys(target, key) else ():
            raise InputError(f"cannot be given with {key}, which {sets}", f"target.{other}")
    if target.phase_deg is not None and not target.rendezvous:
        raise InputError("needs rendezvous = true, and the object's orbit", "target.phase_deg")
    _check_tolerances(target)
    constants = constants_of(body)
    if target.deorbit and not is_deorbit(body, target):
        cause = (
            f"needs a periapsis_altitude_km below {constants.atmosphere_km:g}, and no rendezvous"
        )
        raise InputError(cause, "target.deorbit")
    if target.drifts and is_deorbit(body, target):
        cause = "cannot be given with a periapsis_altitude_km that is a deorbit"
        raise InputError(cause, "target.drifts")
    if target.rendezvous:
        check_whole(target, "target")
        if target.drifts is False:
            raise InputError("cannot be false with rendezvous, whose object moves", "target.drifts")
    elif target.osculating and not (target.position_km or is_deorbit(body, target)):
        _check_osculating(target)
    elif not given_keys(target, *_SIZES, "eccentricity", *_PLANE_AND_LINE, *_STATES, *DESIGN_KEYS):
        cause = "asks for nothing; give an element, such as altitude_km or inclination_deg"
        raise InputError(cause, "target")
    if not is_whole(target) or is_deorbit(body, target):
        _check_size(constants, target)
    if target.frozen:
        _check_frozen(body, target)
    if target.sun_synchronous:
        _check_sun_synchronous(body, target)
    if target.node_local_time:
        _check_local_time(body, target)
    if target.longitude_deg is not None:
        _check_longitude(body)
    for key in given_keys(target, "node_local_time", "longitude_deg"):
        if not dated and body.name in BUILT_IN:
            raise InputError(f"is required, as target.{key} depends on the time of day", "epoch")


def _check_osculating(target: Orbit) -> None:
    """Refuse osculating elements that do not make a state, from which to find the mean orbit."""
    for key in given_keys(target, *TOLERANCES):
        raise InputError("is a tolerance on mean elements, and osculating is true", f"target.{key}")
    check_whole(target, "target")
    low, high = apses_km(0.0, target) or (0.0, 0.0)
    lacking = {
        "inclination_deg": target.inclination_deg is None,
        "raan_deg": target.raan_deg is None and target.inclination_deg not in (0, 180),
        "arg_periapsis_deg": target.arg_periapsis_deg is None and low < high,
        "true_anomaly_deg": not is_placed(target),
    }
    for key in filter(lacking.get, lacking):
        cause = "is required with osculating = true, as the mean orbit depends on it"
        raise InputError(cause, f"target.{key}")


def _check_tolerances(target: Orbit) -> None:
    for key in given_keys(target, *TOLERANCES):
        owners = TOLERANCES[key]
        if target.rendezvous and "phase_deg" not in owners:
            raise InputError("cannot be given with rendezvous", f"target.{key}")
        if target.rendezvous and target.phase_deg is None:
            cause = "needs phase_deg, which may be 0, as rendezvous alone meets the object exactly"
            raise InputError(cause, f"target.{key}")
        if not given_keys(target, *owners):
            *others, last = owners
            listed = f"{', '.join(others)} or {last}" if others else last
            instead = given_keys(target, *_STATES, *DESIGN_KEYS)
            cause = f"is a tolerance on {listed}, which the target does not give"
            raise InputError(
                cause + f"; it gives {' and '.join(instead)}" * bool(instead), f"target.{key}"
            )


def _check_size(constants: Constants, target: Orbit) -> None:
    """Refuse sizes that no ellipse has, or that go under the surface without being a deorbit."""
    radius_km, keys = constants.radius_km, given_keys(target, *SHAPE_KEYS)
    for key in given_keys(target, *_SIZES):
        km = getattr(target, key) + radius_km * (key != "semi_major_axis_km")
        if km <= 0:
            raise InputError("is at or past the body's centre", f"target.{key}")
        if km <= radius_km and (key != "periapsis_altitude_km" or target.deorbit is False):
            cause = "is not above the surface, where only a deorbit's periapsis_altitude_km may lie"
            raise InputError(cause, f"target.{key}")
        if km > FARTHEST_RADII * radius_km:
            raise InputError(f"reaches past {FARTHEST_RADII:g} body radii", f"target.{key}")
    if apses := apses_km(radius_km, target):
        low, high = apses
        if low > high * (1 + 1e-12):
            cause = f"and {keys[0]} put the periapsis above the apoapsis"
            raise InputError(cause, f"target.{keys[1]}")
        if (high if target.periapsis_altitude_km is not None else low) <= radius_km:
            raise InputError(f"and {keys[0]} put the orbit under the surface", f"target.{keys[1]}")


def _check_frozen(body: Body, target: Orbit) -> None:
    constants, sizes = constants_of(body), given_keys(target, *_SIZES)
    if not (constants.j3 and constants.j2):
        cause = (
            f"needs a body whose J2 and J3 outweigh its other terms, and body.name is {body.name!r}"
        )
        raise InputError(f"{cause}; give eccentricity and arg_periapsis_deg", "target.frozen")
    if len(sizes) > 1:
        cause = f"sets the eccentricity, and so do {' and '.join(sizes)}; keep one of those"
        raise InputError(cause, "target.frozen")
    if is_deorbit(body, target):
        cause = "cannot be given with a periapsis_altitude_km that is a deorbit"
        raise InputError(cause, "target.frozen")


def _check_sun_synchronous(body: Body, target: Orbit) -> None:
    constants, key = constants_of(body), "target.sun_synchronous"
    if not (constants.year_days and constants.j2):
        raise InputError(f"needs a body with a year and a J2, and body.name is {body.name!r}", key)
    # What is left free is taken so as to turn the node as fast as it can.
    radius_km, sizes = constants.radius_km, given_keys(target, "altitude_km", *SHAPE_KEYS)
    if target.periapsis_altitude_km is not None and len(sizes) == 1:
        apses = (radius_km + target.periapsis_altitude_km,) * 2
    else:
        grazing = target.model_copy(update={"periapsis_altitude_km": 0.0})
        apses = apses_km(radius_km, target) or apses_km(radius_km, grazing) or (radius_km,) * 2
    low, high = apses
    if low <= 0:  # which is refused as under the surface
        return
    e = (high - low) / (high + low)
    if abs(sun_synchronous_cosine(constants, low * (1 + e), e * e)) < 1:
        return
    # The cosine grows as the radius of a circle to the power of 3.5.
    highest_km = radius_km * (
        abs(sun_synchronous_cosine(constants, radius_km, 0)) ** (-1 / 3.5) - 1
    )
    if highest_km <= 0:
        raise InputError(
            f"has no orbit about body.name = {body.name!r}, whose J2 is too small", key
        )
    given = " and ".join(f"{size} = {getattr(target, size):g}" for size in sizes)
    cause = f"cannot hold with {given}: no circle above {highest_km:.0f} km follows the Sun"
    raise InputError(cause, key)


def _check_local_time(body: Body, target: Orbit) -> None:
    key = "target.node_local_time"
    if body.name not in WITH_LOCAL_TIME:
        cause = f"is known for the Earth and Mars, and body.name is {body.name!r}; give raan_deg"
        raise InputError(cause, key)
    if target.inclination_deg in (0, 180):
        cause = f"needs a node, and with inclination_deg = {target.inclination_deg:g} there is none"
        raise InputError(cause, key)


def _check_longitude(body: Body) -> None:
    constants, key = constants_of(body), "target.longitude_deg"
    if not body.rotating:
        raise InputError("needs a body that turns, and body.rotating is false", key)
    if not (spin := spin_rad_s(constants)):
        raise InputError(f"is required, as {key} turns with the body", "body.rotation_period_s")
    if synchronous_radius_km(constants.mu_km3_s2, spin) <= constants.radius_km:
        raise InputError("has no orbit, as body.rotation_period_s puts it under the surface", key)
