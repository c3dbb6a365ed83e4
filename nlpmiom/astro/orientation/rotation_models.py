"""The poles and prime meridians of the built-in bodies other than the Earth.

The values are from the 2009 report of the IAU working group on rotational elements (Archinal and
others, 2011). All angles are in degrees, and each series counts from J2000.
"""

import math
from datetime import datetime
from typing import NamedTuple

from nlpmiom.astro.frames import days_since_j2000

_CENTURY_DAYS = 36525


class _PeriodicTerm(NamedTuple):
    phase: float
    rate_per_day: float
    ascension: float  # times the sine of the angle
    declination: float  # times its cosine
    meridian: float  # times its sine


class _Model(NamedTuple):
    ascension: float
    ascension_per_century: float
    declination: float
    declination_per_century: float
    meridian: float
    meridian_per_day2: float = 0.0
    periodic: tuple[_PeriodicTerm, ...] = ()


_LUNAR_TERMS = (
    _PeriodicTerm(125.045, -0.0529921, -3.8787, 1.5419, 3.5610),
    _PeriodicTerm(250.089, -0.1059842, -0.1204, 0.0239, 0.1208),
    _PeriodicTerm(260.008, 13.0120009, 0.0700, -0.0278, -0.0642),
    _PeriodicTerm(176.625, 13.3407154, -0.0172, 0.0068, 0.0158),
    _PeriodicTerm(357.529, 0.9856003, 0.0, 0.0, 0.0252),
    _PeriodicTerm(311.589, 26.4057084, 0.0072, -0.0029, -0.0066),
    _PeriodicTerm(134.963, 13.0649930, 0.0, 0.0009, -0.0047),
    _PeriodicTerm(276.617, 0.3287146, 0.0, 0.0, -0.0046),
    _PeriodicTerm(34.226, 1.7484877, 0.0, 0.0, 0.0028),
    _PeriodicTerm(15.134, -0.1589763, -0.0052, 0.0008, 0.0052),
    _PeriodicTerm(119.743, 0.0036096, 0.0, 0.0, 0.0040),
    _PeriodicTerm(239.961, 0.1643573, 0.0, 0.0, 0.0019),
    _PeriodicTerm(25.053, 12.9590088, 0.0043, -0.0009, -0.0044),
)
_MODELS = {
    "mars": _Model(317.68143, -0.1061, 52.88650, -0.0609, 176.630),
    "moon": _Model(269.9949, 0.0031, 66.5392, 0.0130, 38.3213, -1.4e-12, _LUNAR_TERMS),
    "venus": _Model(272.76, 0.0, 67.16, 0.0, 160.20),
    "sun": _Model(286.13, 0.0, 63.87, 0.0, 84.176),
}


def pole_and_meridian(
    name: str, spin_deg_day: float, epoch: datetime, periodic_terms: bool = True
) -> tuple[float, float, float]:
    """Return the right ascension and declination of a body's pole, and its meridian's angle W.

    Without `periodic_terms` only the terms that are linear in time are kept.
    """
    model, days = _MODELS[name], days_since_j2000(epoch)
    ascension = model.ascension + model.ascension_per_century * days / _CENTURY_DAYS
    declination = model.declination + model.declination_per_century * days / _CENTURY_DAYS
    meridian = model.meridian + spin_deg_day * days
    if periodic_terms:
        meridian += model.meridian_per_day2 * days**2
        for term in model.periodic:
            angle = math.radians(term.phase + term.rate_per_day * days)
            ascension += term.ascension * math.sin(angle)
            declination += term.declination * math.cos(angle)
            meridian += term.meridian * math.sin(angle)
    return ascension, declination, meridian
