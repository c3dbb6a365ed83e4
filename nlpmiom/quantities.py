"""Numbers and names as a person reads them."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime

from nlpmiom.astro.frames import DAY_S
from nlpmiom.model.epoch import utc_text


def printable(text: str) -> str:
    """Return a user's text on one line, with nothing in it that a terminal would obey."""
    return "".join(" " if _is_control(letter) else letter for letter in text)


def _is_control(letter: str) -> bool:
    reorders = "\u202a" <= letter <= "\u202e" or "\u2066" <= letter <= "\u2069"
    return reorders or unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "2 burns"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(texts: Iterable[object]) -> str:
    """Return one or more things as a sentence lists them, such as "1, 2 and 3"."""
    *others, last = map(str, texts)
    return f"{', '.join(others)} and {last}" if others else last


def fixed(value: float, decimals: int) -> str:
    """Return a number with so many decimals, and never a negative zero."""
    return f"{value:z.{decimals}f}"


def decimals_for(values: Iterable[float], digits: int) -> int:
    """Return the decimals that show the largest of these values to so many digits."""
    largest = max(map(abs, values), default=0.0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 9) if largest else 0


def rounded(value: float, digits: int = 6) -> str:
    """Return so many significant digits, with an exponent only for extreme values."""
    if 10**digits - 1 <= abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value:z.{digits}g}"


def speed_unit(largest_km_s: float) -> tuple[str, float]:
    """Return the unit that suits speeds up to this one, and how many of it make a km/s."""
    return ("km/s", 1.0) if largest_km_s >= 10 else ("m/s", 1000.0)


def speed(km_s: float, digits: int = 6) -> str:
    """Return a speed with a unit that suits it."""
    unit, factor = speed_unit(abs(km_s))
    return f"{rounded(km_s * factor, digits)} {unit}"


def length(km: float, digits: int = 6) -> str:
    """Return a length with a unit that suits it."""
    return f"{rounded(km * 1000, digits)} m" if 0 < abs(km) < 1 else f"{rounded(km, digits)} km"


def time_unit(span_s: float) -> tuple[str, float]:
    """Return the unit that suits times up to this one, and its length in seconds."""
    for unit, size_s, least in (("days", DAY_S, 4), ("h", 3600.0, 3), ("min", 60.0, 5)):
        if span_s >= least * size_s:
            return unit, size_s
    return "s", 1.0


def duration(time_s: float, digits: int = 4) -> str:
    """Return a duration with a unit that suits it."""
    unit, size_s = time_unit(abs(time_s))
    return f"{rounded(time_s / size_s, digits)} {unit}"


def clock(time_s: float, decimals: int = 1) -> str:
    """Return a time as hours, minutes and seconds. The hours run on past 24."""
    minutes, seconds = divmod(round(max(time_s, 0.0), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    return f"{hours}:{minutes:02}:{seconds:0{2 + decimals + bool(decimals)}.{decimals}f}"


def calendar(epoch: datetime, time_s: float, decimals: int = 1) -> str:
    """Return a time after an epoch as a date in UTC, with up to three decimals of a second."""
    text = utc_text(epoch, time_s + 0.5 * 10**-decimals - 0.0005) or ""
    return text[: 19 + decimals + bool(decimals)].replace("T", " ")


def setting_texts(values: Sequence[object]) -> list[str]:
    """Return the values that a key takes in a sweep, with the digits that tell them apart."""

    def text(value: object, digits: int) -> str:
        if isinstance(value, datetime):
            return calendar(value, 0, 0 if digits == 4 else 3).removesuffix(":00")
        if isinstance(value, float):
            return rounded(value, digits)
        return str(value).lower() if isinstance(value, bool) else printable(str(value))

    for digits in (4, 6, 9, 17):
        texts = [text(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts
