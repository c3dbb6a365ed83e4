"""Central bodies: their constants, each with its source, and their orientation at an epoch."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.frames import DAY_S, earth_rotation, turn_about_x, turn_about_z
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation
from nlpmiom.astro.orientation.rotation_models import pole_and_meridian


@dataclass(frozen=True)
class Constants:
    """A body's mass, figure and rate of spin."""

    mu_km3_s2: float
    radius_km: float  # at the equator
    flattening: float = 0.0
    j2: float = 0.0  # referred to `radius_km`
    atmosphere_km: float = 0.0  # the altitude of its top
    spin_deg_day: float = 0.0
    j3: float = 0.0  # given only where it, and no higher term, decides which orbits are frozen
    year_days: float = 0.0  # sidereal: the time in which the Sun goes round the body's sky


def _j2(normalised_c20: float, field_radius_km: float, radius_km: float) -> float:
    """Return J2 at a body's radius, from a gravity field's coefficient at the field's own."""
    return -math.sqrt(5) * normalised_c20 * (field_radius_km / radius_km) ** 2


# Except for the Earth, the figures and spins are from the IAU working group's 2009 report.
BUILT_IN = {
    # WGS84, EGM96's J2 and J3, and the rate of the Earth rotation angle (IERS Conventions 2010).
    "earth": Constants(
        mu_km3_s2=398600.4418,
        radius_km=6378.137,
        flattening=1 / 298.257223563,
        j2=1.08262668e-3,
        atmosphere_km=100,
        spin_deg_day=360 * 1.00273781191135448,
        j3=-2.53265649e-6,
        year_days=365.256363,
    ),
    # The field MRO120D (Konopliv and others, 2016).
    "mars": Constants(
        mu_km3_s2=42828.37,
        radius_km=3396.19,
        flattening=1 / 169.8944472,
        j2=_j2(-8.750220924537e-4, 3396.0, 3396.19),
        atmosphere_km=100,
        spin_deg_day=350.89198226,
        j3=3.15e-5,
        year_days=686.980,
    ),
    # The mass of JPL's ephemeris DE430, and the GRAIL field GRGM1200A.
    "moon": Constants(
        mu_km3_s2=4902.800066,
        radius_km=1737.4,
        j2=_j2(-9.0884339347e-5, 1738.0, 1737.4),
        spin_deg_day=13.17635815,
        year_days=365.256363,
    ),
    # The Magellan field MGNP180U (Konopliv and others, 1999).
    "venus": Constants(
        mu_km3_s2=324858.592,
        radius_km=6051.8,
        j2=_j2(-1.96972335776e-6, 6051.0, 6051.8),
        atmosphere_km=200,
        spin_deg_day=-1.4813688,
        year_days=224.701,
    ),
    # The mass and J2 of JPL's ephemeris DE440, and the IAU's nominal radius of 2015.
    "sun": Constants(
        mu_km3_s2=132712440041.27942, radius_km=695700, j2=2.2e-7, spin_deg_day=14.1844
    ),
}


@dataclass(frozen=True, eq=False)
class CentralBody:
    """The size, mass and rotation of the body that one problem is about.

    The body turns uniformly about its pole at the epoch. The true rotation takes a station away
    from that by about 3 m a day on the Earth, and 100 m a day on the Moon.
    """

    name: str
    epoch: datetime | None
    mu_km3_s2: float
    radius_km: float
    flattening: float
    spin_rad_s: float
    to_fixed: Array  # from the problem's inertial axes to body-fixed ones, at time zero
    to_celestial: Array  # from the problem's inertial axes to those of the ICRF
    pole: Array  # the axis of rotation, as an inertial unit vector
    earth_orientation: EarthOrientation | None = None  # if UT1 and polar motion are allowed for

    def period_s(self, semi_major_axis_km: float) -> float:
        """Return the period of an orbit about this body."""
        return 2 * math.pi * math.sqrt(semi_major_axis_km**3 / self.mu_km3_s2)


def orientation(
    name: str, constants: Constants, epoch: datetime | None, periodic_terms: bool = True
) -> tuple[Array, Array]:
    """Return the rotations from a problem's inertial axes to body-fixed axes, and to the ICRF's.

    About the Earth the problem's axes are the GCRF's. About another built-in body, z is the pole at
    the epoch and x is where the body's equator rises through the ICRF's.
    """
    if epoch is None or name not in BUILT_IN:
        return np.eye(3), np.eye(3)
    if name == "earth":
        return earth_rotation(epoch), np.eye(3)
    angles_deg = pole_and_meridian(name, constants.spin_deg_day, epoch, periodic_terms)
    ascension, declination, meridian = (math.radians(angle % 360) for angle in angles_deg)
    equator = turn_about_z(math.pi / 2 + ascension) @ turn_about_x(math.pi / 2 - declination)
    return turn_about_z(meridian).T, equator


def spin_rad_s(constants: Constants) -> float:
    """Return a body's sidereal rate of spin, which is negative if it is retrograde."""
    return math.radians(constants.spin_deg_day) / DAY_S
