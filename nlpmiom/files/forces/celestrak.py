"""CelesTrak's space weather, in its text format or as CSV."""

import contextlib
import csv
import re
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import pairwise

from nlpmiom.astro.environment.space_weather import (
    MAX_AP,
    MAX_FLUX,
    MAX_QUIET_FLUX,
    MIN_FLUX,
    TYPICAL_AP,
    Basis,
    WeatherDay,
)
from nlpmiom.errors import InputError
from nlpmiom.files.forces.numbers import number
from nlpmiom.model.epoch import parse_epoch
from nlpmiom.model.table import shown

_SECTIONS: dict[str, Basis] = {
    "OBSERVED": "observed",
    "DAILY_PREDICTED": "daily forecast",
    "MONTHLY_PREDICTED": "monthly forecast",
}
_DATA_TYPES: dict[str, Basis] = {
    "OBS": "observed",
    "INT": "observed",  # interpolated over a gap in the observations
    "PRD": "daily forecast",
    "PRM": "monthly forecast",
}
_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG", "F10.7_DATA_TYPE")
# The words on a line of text. A forecast may lack the flux's qualifier, and a monthly one its Ap.
_WORDS_WITH_AP, _WORDS_WITHOUT_AP, _AP_WORD = (32, 33), (12, 13), 22
_MONTH = timedelta(31)

_Rows = Iterator[tuple[int, Callable[[], WeatherDay | None]]]  # a line's number and its reader


@lru_cache(maxsize=2)
def read_space_weather(text: str) -> dict[date, WeatherDay]:
    """Return each day that a file covers. A monthly forecast holds until the next one."""
    lines = [line.strip() for line in text.upper().split("\n")]
    is_text = any(re.fullmatch(r"BEGIN\s+\w+", line) for line in lines)
    days: dict[date, WeatherDay] = {}
    for line, read in _text_rows(lines) if is_text else _csv_rows(lines):
        try:
            row = read()
        except InputError as error:
            raise InputError(f"line {line}: {error.cause}") from None
        if row and days.setdefault(row.day, row) != row:
            raise InputError(f"line {line}: {row.day} is given twice")
    if not days:
        raise InputError("holds no day of space weather")
    for row, following in pairwise(sorted(days.values())):
        if following.basis == "monthly forecast" and following.day - row.day <= 2 * _MONTH:
            for k in range(1, (following.day - row.day).days):
                day = row.day + timedelta(k)
                days[day] = row._replace(day=day, basis="monthly forecast")
    return days


def _text_rows(lines: list[str]) -> _Rows:
    section = None
    for k, line in enumerate(lines, 1):
        first, *rest = words = line.split() or ["#"]
        if first in ("BEGIN", "END"):
            section = "".join(rest) if first == "BEGIN" else None
        elif section in _SECTIONS and not first.startswith("#"):
            yield k, partial(_text_day, words, _SECTIONS[section])
    if section:
        raise InputError(f"has no END for {shown(section)}; is the file cut short?")


def _text_day(words: list[str], basis: Basis) -> WeatherDay | None:
    if len(words) not in (*_WORDS_WITH_AP, *_WORDS_WITHOUT_AP):
        raise InputError(f"has {len(words)} columns, and a day has {_WORDS_WITH_AP[-1]}")
    ap = words[_AP_WORD] if len(words) in _WORDS_WITH_AP else ""
    return _day("-".join(words[:3]), words[-3], words[-2], ap, basis)


def _csv_rows(lines: list[str]) -> _Rows:
    start = next((k for k, line in enumerate(lines) if _COLUMNS[1] in line), None)
    if start is None:
        raise InputError(
            f"is not CelesTrak's space weather: it has neither a column {_COLUMNS[1]} nor a line "
            "BEGIN OBSERVED"
        )
    separator = max(",;\t|", key=lines[start].count)
    try:
        header, *rows = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"cannot be read as CSV: {error}") from None
    header = [name.strip() for name in header]
    for name in _COLUMNS:
        if header.count(name) != 1:
            raise InputError(f"needs one column {name}, and has {header.count(name)}")
    columns = [header.index(name) for name in _COLUMNS]
    for k, cells in enumerate(rows, start + 2):
        if any(map(str.strip, cells)) and not cells[0].startswith("#"):
            yield k, partial(_csv_day, cells, columns, len(header))


def _csv_day(cells: list[str], columns: list[int], count: int) -> WeatherDay | None:
    if len(cells) < count or any(map(str.strip, cells[count:])):
        raise InputError(f"has {len(cells)} columns, and the header has {count}")
    day, f107, f107_mean, ap, kind = (cells[column].strip() for column in columns)
    if kind not in _DATA_TYPES:
        known = ", ".join(_DATA_TYPES)
        raise InputError(f"{_COLUMNS[-1]} must be one of {known}, not {shown(kind)}")
    return _day(day, f107, f107_mean, ap, _DATA_TYPES[kind])


def _day(day: str, f107: str, f107_mean: str, ap: str, basis: Basis) -> WeatherDay | None:
    if not ap and basis != "monthly forecast":
        return None  # a day that is not complete counts as missing
    return WeatherDay(
        _date(day),
        number(f107, "the flux", MIN_FLUX, MAX_FLUX),
        number(f107_mean, "the mean flux", MIN_FLUX, MAX_QUIET_FLUX),
        number(ap, "Ap", 0, MAX_AP) if ap else TYPICAL_AP,
        basis,
    )


def _date(text: str) -> date:
    with contextlib.suppress(ValueError):  # the usual form, of which a file has 25,000
        return date.fromisoformat(text)
    try:
        return parse_epoch(text).date()
    except ValueError as error:
        raise InputError(f"the date {error}") from None
