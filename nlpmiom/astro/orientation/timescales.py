"""Time scales and leap seconds. Instants are `datetime`s in UTC."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import ArrayLike

from nlpmiom.astro.frames import DAY_S, TT_MINUS_TAI_S, julian_utc, tai_minus_utc_s
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation

TIME_SYSTEMS = ("UTC", "UT1", "TAI", "GPS", "TT", "TDB", "TCG", "TCB")
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0}


class Instant(NamedTuple):
    """An instant that may fall in a leap second, which a `datetime` cannot hold.

    In a leap second, `utc` is the midnight that ends it and `offset_s` is from -1 up to 0. At
    other times `offset_s` is 0. So instants compare in order of time.
    """

    utc: datetime
    offset_s: float = 0.0

    def shifted(self, seconds: float) -> "Instant":
        """Return the instant so many seconds later, leap seconds included."""
        ahead_s = tai_minus_utc_s(self.utc) + self.offset_s + seconds
        return instant_at(self.utc + timedelta(seconds=ahead_s))

    def seconds_after(self, epoch: datetime) -> float:
        """Return the seconds from the epoch to this instant, leap seconds included."""
        return elapsed_s(epoch, self.utc) + self.offset_s


def utc_of(reading: datetime, time_system: str) -> datetime:
    """Return the UTC at which a clock of this time system shows `reading`.

    In a leap second it is the midnight that ends that second.
    """
    return instant_of(reading, time_system).utc


def instant_of(reading: datetime, time_system: str) -> Instant:
    """Return the instant at which a clock of this time system shows `reading`."""
    if time_system == "UTC":
        return Instant(reading)
    return instant_at(reading - timedelta(seconds=_ahead_of_tai_s(reading, time_system)))


def _ahead_of_tai_s(reading: datetime, time_system: str) -> float:
    """Return how far a clock is ahead of TAI when it shows `reading`."""
    if time_system in _AHEAD_OF_TAI_S:
        return _AHEAD_OF_TAI_S[time_system]
    if time_system == "UT1":
        return EarthOrientation().at(reading)[0] - tai_minus_utc_s(reading)
    (whole, part), ahead_s = julian_utc(reading), TT_MINUS_TAI_S
    if time_system in ("TCG", "TCB"):  # they gain steadily on TT and on TDB
        days, share = divmod(part, 1)
        _, slower = (erfa.tcgtt if time_system == "TCG" else erfa.tcbtdb)(whole + days, share)
        ahead_s += float(share - slower) * DAY_S
    if time_system in ("TDB", "TCB"):
        ahead_s += float(erfa.dtdb(whole, part, 0.0, 0.0, 0.0, 0.0))
    return ahead_s


def instant_at(tai: datetime) -> Instant:
    """Return the instant at which TAI shows this date."""
    utc = tai
    for _ in range(2):  # the count of leap seconds is tabulated against UTC
        utc = tai - timedelta(seconds=tai_minus_utc_s(utc))
    if tai_minus_utc_s(utc) - (tai - utc).total_seconds() > 0.5:  # no date fits: a leap second
        return Instant(utc.replace(microsecond=0), utc.microsecond / 1e6 - 1)
    return Instant(utc)


def elapsed_s(start: datetime, end: datetime) -> float:
    """Return the seconds from one instant to another, leap seconds included."""
    return (end - start).total_seconds() + tai_minus_utc_s(end) - tai_minus_utc_s(start)


def days_spanned(epoch: datetime, first_s: float, last_s: float) -> list[date]:
    """Return the days of UTC from one time after the epoch to another."""
    first, last = ((epoch + timedelta(time_s / DAY_S)).date() for time_s in (first_s, last_s))
    return [first + timedelta(k) for k in range((last - first).days + 1)]


def utc_labels(epoch: datetime, times_s: ArrayLike, digits: int) -> list[str]:
    """Return ISO 8601 dates, with no zone, at these times after the epoch. A leap second is :60."""
    # The bare ufuncs return a status where the wrappers would warn of a "dubious year".
    second = epoch.second + epoch.microsecond / 1e6
    *utc, _ = erfa.ufunc.dtf2d("UTC", *epoch.timetuple()[:5], second)
    whole, part, _ = erfa.ufunc.utctai(*utc)
    days, rest_s = np.divmod(np.atleast_1d(times_s), DAY_S)
    *utc, _ = erfa.ufunc.taiutc(whole + days, part + rest_s / DAY_S)
    *calendar, _ = erfa.ufunc.d2dtf("UTC", digits, *utc)
    return [
        f"{year:04}-{month:02}-{day:02}T{h:02}:{m:02}:{s:02}.{fraction:0{digits}}"
        for year, month, day, (h, m, s, fraction) in zip(
            *(x.tolist() for x in calendar), strict=True
        )
    ]
