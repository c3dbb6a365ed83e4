"""The orbits that a body's figure, spin and year single out, to first order in J2.

The formulas are in Vallado's Fundamentals, section 11.4. They take numbers and CasADi symbols.
"""

import math
from datetime import datetime

from nlpmiom.astro.algebra import TURN, Array, Value, maximum
from nlpmiom.astro.bodies import BUILT_IN, Constants, orientation
from nlpmiom.astro.frames import DAY_S, days_since_j2000, julian_utc

# The bodies that have a mean solar time.
WITH_LOCAL_TIME = ("earth", "mars")
# Coordinated Mars Time (Allison and McEwen, 2000, as revised for NASA's Mars24): the length of the
# mean solar day, and the days after J2000 of a midnight on the prime meridian.
_SOL_DAYS, _MARS_MIDNIGHT_DAYS = 1.0274912517, 4.5 + 0.0009626 * 1.0274912517


def mean_sun_rad_s(constants: Constants) -> float:
    """Return the rate at which the mean Sun goes round the body's pole."""
    return TURN / (constants.year_days * DAY_S)


def mean_sun_direction(name: str, epoch: datetime) -> Array:
    """Return the inertial unit vector, in the equator's plane, where the mean time is noon."""
    if name == "earth":
        _, days = julian_utc(epoch)
    else:
        days = (days_since_j2000(epoch) - _MARS_MIDNIGHT_DAYS) / _SOL_DAYS
    longitude = math.pi - TURN * (days % 1)
    (x, y, _), _ = orientation(name, BUILT_IN[name], epoch)
    direction: Array = math.cos(longitude) * x + math.sin(longitude) * y
    return direction


def sun_synchronous_cosine(constants: Constants, semi_latus_km: Value, e2: Value) -> Value:
    """Return the cosine of the inclination at which the node follows the mean Sun.

    It lies outside -1 to 1 for an orbit so high that there is no such inclination.
    """
    motion = math.sqrt(constants.mu_km3_s2) * (maximum(1 - e2, 1e-6) / semi_latus_km) ** 1.5
    fastest = 1.5 * constants.j2 * (constants.radius_km / semi_latus_km) ** 2 * motion
    return -mean_sun_rad_s(constants) / fastest


def frozen_eccentricity(constants: Constants, semi_latus_km: Value) -> Value:
    """Return the frozen eccentricity over the sine of the inclination.

    It is positive where the periapsis is the orbit's northernmost point.
    """
    return -constants.j3 / (2 * constants.j2) * constants.radius_km / semi_latus_km


def synchronous_radius_km(mu_km3_s2: float, spin_rad_s: float) -> float:
    """Return the radius of the circle that takes one turn of the body, about a point mass."""
    return math.cbrt(mu_km3_s2 / spin_rad_s**2)
