"""Where the built-in bodies are, as seen from one another, by ERFA's analytic theories.

From 2000 to 2047 they are within these distances of JPL's DE440: 23 km for the Moon, 11 km for the
Earth, 2,700 km for Venus and 27,000 km for Mars.
"""

from functools import lru_cache, partial

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.frames import DAY_S, julian_tt
from nlpmiom.astro.interpolation import Interpolated

AU_KM = 149597870.7
_PLANET_NUMBERS = {"venus": 2, "mars": 4}


def position_km(name: str, body: CentralBody, times_s: Array) -> Array:
    """Return a built-in body's positions (n, 3) from the central body, in the problem's axes.

    The central body must be built in and have an epoch. Light time is not allowed for.
    """
    assert body.epoch
    whole, part = julian_tt(body.epoch)
    days = part + times_s / DAY_S
    apart_au = _heliocentric_au(name, whole, days) - _heliocentric_au(body.name, whole, days)
    return np.asarray(AU_KM * apart_au @ body.to_celestial)


@lru_cache(maxsize=64)
def track_of(name: str, body: CentralBody) -> Interpolated:
    """Return `position_km` as a quick function of a time or of times, with shape (3, ...)."""
    return Interpolated(partial(position_km, name, body))


def _heliocentric_au(name: str, whole: float, days: Array) -> Array:
    # The bare ufuncs return a status where the wrappers would warn of a far-off year.
    if name == "sun":
        return np.zeros((len(days), 3))
    if name in _PLANET_NUMBERS:
        return np.asarray(erfa.ufunc.plan94(whole, days, _PLANET_NUMBERS[name])[0]["p"])
    earth = np.asarray(erfa.ufunc.epv00(whole, days)[0]["p"])
    return earth + erfa.ufunc.moon98(whole, days)["p"] if name == "moon" else earth
