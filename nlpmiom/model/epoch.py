"""Reading and writing instants in UTC."""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from nlpmiom.astro.orientation.timescales import Instant, elapsed_s, utc_labels
from nlpmiom.model.table import shown

_EXAMPLE = "such as 2027-03-01T12:00:00Z"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DATES = (
    r"(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<year>\d{4})[-/:]?(?P<ordinal>\d{3})",
    r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4})",
    r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?: ?t ?|,? | at |[_:/])(?P<hours>\d\d?(?=:)|\d\d)(?::?(?P<minutes>\d\d)"
    r"(?::?(?P<seconds>\d\d(?:[.,]\d+)?))?)? ?(?P<half>[ap]m)?)?"
    r" ?\(?(?P<zone>[a-z][a-z_/]*)?\)? ?"
    r"(?:(?P<sign>[+-])(?P<east_h>\d\d?)(?::?(?P<east_min>\d\d))?)?"
)
# The usual form, of which an ephemeris has a great many.
_PLAIN = re.compile(r"(?:19|2[0-4])\d\d-\d\d-\d\dT\d\d:\d\d:[0-5]\d(?:\.\d+)?Z?", re.ASCII)
_LEAP_SECOND = re.compile(r"(?<=\d:59:)60(?!\d)")


def parse_epoch(value: object) -> datetime:
    """Return a date, a `datetime` or its text as an instant in UTC. No time zone means UTC."""
    if isinstance(value, str | np.datetime64):
        value = _from_text(str(value))
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    if not isinstance(value, datetime):
        raise ValueError(f"must be a date and time {_EXAMPLE}, not {shown(value)}")
    if not 1900 <= value.year <= 2500:
        raise ValueError(f"the year must be between 1900 and 2500, not {value.year}")
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def parse_reading(text: str) -> Instant:
    """Return a date in an orbit file, which unlike a problem's epoch may be in a leap second."""
    if _PLAIN.fullmatch(text):
        with contextlib.suppress(ValueError):
            return Instant(datetime.fromisoformat(text.removesuffix("Z") + "Z"))
    if not _LEAP_SECOND.search(text):
        return Instant(parse_epoch(text))
    before = parse_epoch(_LEAP_SECOND.sub("59", text))
    whole = before.replace(microsecond=0)
    midnight = whole + timedelta(seconds=1)
    if elapsed_s(whole, midnight) != 2:
        raise ValueError(f"{shown(text)} cannot be read: no leap second is known at that time")
    return Instant(midnight, before.microsecond / 1e6 - 1)


def _from_text(text: str) -> datetime:
    tidy = " ".join(re.sub("[\u2010-\u2013\u2212]", "-", text).lower().split())
    # The usual parsers guess: at the order of day and month, and at zones that they do not know.
    matches = (re.fullmatch(_WEEKDAY + form + _CLOCK, tidy, re.ASCII) for form in _DATES)
    match = next(filter(None, matches), None) if len(tidy) < 100 else None
    if match is None:
        hint = ", with a year of four digits" if re.match(r"(\d\d?[-/.]){2}\d\d\b", tidy) else ""
        raise ValueError(f"must be a date and time {_EXAMPLE}{hint}, not {shown(text)}")
    parts = {name: part for name, part in match.groupdict().items() if part}
    try:
        return _day(parts).replace(tzinfo=_zone(parts)) + _time_of_day(parts)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{shown(text)} cannot be read: {error}") from None


def _day(parts: dict[str, str]) -> datetime:
    year = int(parts["year"])
    if "ordinal" in parts:
        day = datetime(year, 1, 1) + timedelta(int(parts["ordinal"]) - 1)
        if day.year != year:
            raise ValueError(f"{year} has no day {parts['ordinal']}")
        return day
    if "first" in parts:
        low, high = sorted((int(parts["first"]), int(parts["second"])))
        if low != high <= 12:
            raise ValueError(f"either day or month may come first; write a date {_EXAMPLE}")
        return datetime(year, low, high)
    month = parts["month"]
    named = [k for k, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    if not (named or month.isdigit()):
        raise ValueError(f"{month!r} is not an English month")
    return datetime(year, named[0] if named else int(month), int(parts["day"]))


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hours, minutes = int(parts.get("hours", 0)), int(parts.get("minutes", 0))
    seconds = float(parts.get("seconds", "0").replace(",", "."))
    if "half" in parts and hours <= 12:
        hours = hours % 12 + 12 * (parts["half"] == "pm")
    if minutes == 59 and 60 <= seconds < 61:
        raise ValueError("an epoch cannot fall in a leap second")
    if minutes > 59 or seconds >= 60 or (hours, minutes, seconds) > (24, 0, 0):
        raise ValueError("there is no such time of day")
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _zone(parts: dict[str, str]) -> timezone:
    zone = parts.get("zone", "utc").upper()
    if zone in ("TAI", "TT", "TDB", "GPS", "UT1"):
        raise ValueError(f"an epoch is in UTC, not {zone}")
    if zone not in ("Z", "UT", "UTC", "UTCG", "GMT"):
        raise ValueError(f"the zone {zone} is not known; give its offset, such as +01:00")
    if "sign" not in parts:
        return UTC
    hours, minutes = int(parts["east_h"]), int(parts.get("east_min", 0))
    if hours > 14 or minutes > 59 or "hours" not in parts:
        raise ValueError("an offset from UTC follows a time of day, and is at most 14 hours")
    return timezone(timedelta(hours=hours, minutes=minutes) * (-1 if parts["sign"] == "-" else 1))


def utc_text(epoch: datetime | None, time_s: float) -> str | None:
    """Return the UTC date `time_s` after the epoch, to the millisecond."""
    return None if epoch is None else f"{utc_labels(epoch, time_s, 3)[0]}Z"


Epoch = Annotated[datetime, BeforeValidator(parse_epoch)]
