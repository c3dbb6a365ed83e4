"""Time scales and rotations between frames."""

import math
import warnings
from datetime import datetime
from functools import lru_cache

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array, unit

DAY_S = 86400.0
UNIX_EPOCH_JD = 2440587.5
J2000_JD = 2451545.0
TT_MINUS_TAI_S = 32.184


def tai_minus_utc_s(epoch: datetime) -> float:
    """Return the count of leap seconds at an instant."""
    return _leap_seconds(epoch.year, epoch.month, epoch.day)


@lru_cache(maxsize=4096)
def _leap_seconds(year: int, month: int, day: int) -> float:
    with warnings.catch_warnings():
        # ERFA calls years past its leap-second table dubious; its last value is the best guess.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        return float(erfa.dat(year, month, day, 0.0))


def julian_utc(epoch: datetime) -> tuple[float, float]:
    """Return the Julian date in UTC, in the two parts that ERFA takes."""
    return UNIX_EPOCH_JD, epoch.timestamp() / DAY_S


def julian_tt(epoch: datetime) -> tuple[float, float]:
    """Return the Julian date in terrestrial time, in the two parts that ERFA takes."""
    return UNIX_EPOCH_JD, (epoch.timestamp() + tai_minus_utc_s(epoch) + TT_MINUS_TAI_S) / DAY_S


def days_since_j2000(epoch: datetime) -> float:
    """Return the days of terrestrial time since J2000."""
    whole, part = julian_tt(epoch)
    return whole - J2000_JD + part


def earth_rotation(epoch: datetime, ut1_minus_utc_s: float = 0.0) -> Array:
    """Return the rotation from the GCRF to the Earth's axes, by the IAU 2006/2000A model.

    Their z is the axis of rotation, so polar motion is still to come.
    """
    whole, part = julian_utc(epoch)
    ut1 = whole, part + ut1_minus_utc_s / DAY_S
    return np.asarray(erfa.c2t06a(*julian_tt(epoch), *ut1, 0.0, 0.0))


def gcrf_from_true_of_date(epoch: datetime) -> Array:
    """Return the rotation from the Earth's true equator and equinox at an epoch to the GCRF."""
    return np.asarray(erfa.pnm06a(*julian_tt(epoch)).T)


def turn_about_z(angle: float) -> Array:
    """Return the matrix that turns vectors about the z axis by an angle in radians."""
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def turn_about_x(angle: float) -> Array:
    """Return the matrix that turns vectors about the x axis by an angle in radians."""
    c, s = math.cos(angle), math.sin(angle)
    return np.array([[1, 0, 0], [0, c, -s], [0, s, c]])


def rtn_axes(state: Array) -> Array:
    """Return the radial, along-track and normal unit vectors of a state, as rows."""
    radial, normal = unit(state[:3]), unit(np.cross(state[:3], state[3:]))
    return np.array([radial, np.cross(normal, radial), normal])


def geodetic_site(
    radius_km: float, flattening: float, latitude: float, longitude: float, height_km: float
) -> tuple[Array, Array]:
    """Return the body-fixed position and zenith of a point given in geodetic coordinates."""
    zenith = turn_about_z(longitude) @ [math.cos(latitude), 0, math.sin(latitude)]
    return erfa.gd2gce(radius_km, flattening, longitude, latitude, height_km), zenith
