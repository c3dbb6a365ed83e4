"""UT1 and polar motion: the parts of the Earth's rotation that are measured and not computed."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal, NamedTuple

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.frames import earth_rotation
from nlpmiom.astro.installed import earth_orientation_table

# "held" is for a day beyond the table's ends, which takes the nearest day's values.
OrientationBasis = Literal["observed", "forecast", "held"]

_MJD_ZERO = date(1858, 11, 17)


def modified_julian_day(day: date) -> float:
    """Return the modified Julian date at the start of a day."""
    return float((day - _MJD_ZERO).days)


class OrientationDay(NamedTuple):
    """The Earth's orientation at the start of a day of UTC."""

    day: date
    ut1_minus_utc_s: float
    pole_x_arcsec: float
    pole_y_arcsec: float
    basis: OrientationBasis


@dataclass(frozen=True)
class EarthOrientation:
    """The values that a problem has recorded, and on other days those of the installed table."""

    recorded: tuple[OrientationDay, ...] = ()

    @cached_property
    def _by_day(self) -> dict[date, OrientationDay]:
        return {row.day: row for row in self.recorded}

    def on(self, day: date) -> OrientationDay:
        """Return the values at the start of a day."""
        if day in self._by_day:
            return self._by_day[day]
        table = earth_orientation_table()
        mjd = modified_julian_day(day)
        # The table has a length of day only where it was observed.
        basis: OrientationBasis = "observed" if mjd <= table.mjd_last_lod() else "forecast"
        if not table.mjd_min() <= mjd <= table.mjd_max():
            basis, mjd = "held", min(max(mjd, table.mjd_min()), table.mjd_max())
        x, y = (round(angle / erfa.DAS2R, 6) for angle in table.get_pm(mjd))
        return OrientationDay(day, round(table.get_ut1_utc(mjd), 7), x, y, basis)

    def at(self, utc: datetime) -> tuple[float, float, float]:
        """Return UT1 - UTC in seconds, and the pole's x and y in radians."""
        first, last = self.on(utc.date()), self.on(utc.date() + timedelta(1))
        share = utc.timestamp() / erfa.DAYSEC % 1
        # A leap second comes all at once, at the end of the day.
        gain_s = math.remainder(last.ut1_minus_utc_s - first.ut1_minus_utc_s, 1)
        x = first.pole_x_arcsec + share * (last.pole_x_arcsec - first.pole_x_arcsec)
        y = first.pole_y_arcsec + share * (last.pole_y_arcsec - first.pole_y_arcsec)
        return first.ut1_minus_utc_s + share * gain_s, x * erfa.DAS2R, y * erfa.DAS2R


def earth_turns(utc: datetime, measured: EarthOrientation | None) -> tuple[Array, Array]:
    """Return the Earth's rotation from the GCRF, and the polar motion that takes it to the ITRF.

    With nothing measured, UT1 is taken as UTC and there is no polar motion.
    """
    if measured is None:
        return earth_rotation(utc), np.eye(3)
    ut1_minus_utc_s, x, y = measured.at(utc)
    return earth_rotation(utc, ut1_minus_utc_s), np.asarray(erfa.pom00(x, y, 0.0))
