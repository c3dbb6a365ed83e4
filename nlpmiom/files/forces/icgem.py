"""A gravity field in the format of the International Centre for Global Earth Models."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from nlpmiom.astro.algebra import TURN
from nlpmiom.errors import InputError
from nlpmiom.files.forces.numbers import number, whole_number
from nlpmiom.model.forces_table import RecordedField
from nlpmiom.model.table import shown

DEFAULT_DEGREE = 70
_HIGHEST_DEGREE = 100_000  # that a file may hold
_YEAR = timedelta(365.25)
_CONSTANT_KINDS = ("gfc", "gfct")
# How many columns each kind of line has after the errors, in versions 1.0 and 2.0 of the format.
_EXTRA_COLUMNS = {
    "gfc": (0, 0),
    "gfct": (1, 2),
    "trnd": (0, 2),
    "dot": (0, 2),
    "acos": (1, 3),
    "asin": (1, 3),
}
_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.(\d{0,4}))?", re.ASCII)

_Lines = Iterator[tuple[int, list[str]]]


class _Term(NamedTuple):
    kind: str
    place: tuple[int, int]  # degree and order
    value: complex  # C + iS
    extra: list[str]


@lru_cache(maxsize=4)
def read_field(
    text: str, name: str, degree: int | None, epoch: datetime | None
) -> tuple[RecordedField, int]:
    """Return a file's field up to a degree, as it is at an epoch, and how many terms it lacks.

    An error about the degree has the key "gravity_degree".
    """
    lines = ((k, line.lower().split()) for k, line in enumerate(text.split("\n"), 1))
    lines = ((k, words) for k, words in lines if words and words[0][0] not in "#%")
    header = _header(lines)
    most = whole_number(header["max_degree"], "max_degree", _HIGHEST_DEGREE)
    if most < (degree or 2):
        raise InputError(f"is above {most}, the degree of {name}", "gravity_degree" * bool(degree))
    degree = degree or min(most, DEFAULT_DEGREE)
    terms = _terms(lines, degree, header.get("format") == "icgem2.0", epoch)
    if not any(n == degree for n, _ in terms):
        raise InputError(f"has no term of degree {degree} for the epoch; is the file cut short?")
    if header.get("norm") == "unnormalized":
        terms = {place: value / _norm(*place) for place, value in terms.items()}
    if max(map(abs, terms.values())) > 1:
        raise InputError("has a coefficient above 1 once normalised; is its norm right?")
    rows = [[terms.get((n, m), 0j) for m in range(n + 1)] for n in range(2, degree + 1)]
    field = RecordedField(
        source=name,
        mu_km3_s2=number(header["gravity_constant"], "gravity_constant", 1e-6, 1e22) / 1e9,
        radius_km=number(header["radius"], "radius", 1e-3, 1e10) / 1e3,
        cosines=tuple(tuple(value.real for value in row) for row in rows),
        sines=tuple(tuple(value.imag for value in row) for row in rows),
    )
    return field, sum(map(len, rows)) - len(terms)


def _header(lines: _Lines) -> dict[str, str]:
    """Read up to the end of the header. Free text comes before its keywords, so the last holds."""
    header: dict[str, str] = {}
    for _, (key, *values) in lines:
        if key.startswith("end_of_head"):
            break
        if key.startswith("begin_of_head"):
            header.clear()
        elif values:
            header["gravity_constant" if key.endswith("gravity_constant") else key] = values[0]
    else:
        raise InputError("is not an ICGEM .gfc file, as it has no end_of_head line")
    for key in ("gravity_constant", "radius", "max_degree"):
        if key not in header:
            raise InputError(f"its header has no {key}")
    for key, *known in (
        ("product_type", "gravity_field"),
        ("norm", "fully_normalized", "unnormalized"),
    ):
        if header.get(key, known[0]) not in known:
            raise InputError(f"{key} must be {' or '.join(known)}, not {shown(header[key])}")
    return header


def _terms(
    lines: _Lines, degree: int, with_spans: bool, epoch: datetime | None
) -> dict[tuple[int, int], complex]:
    """Return C + iS by degree and order, with their trends and periodic parts at the epoch."""
    terms: dict[tuple[int, int], complex] = {}
    origins: dict[tuple[int, int], datetime] = {}
    for line, words in lines:
        try:
            if not (term := _term(words, degree, with_spans)):
                continue
            kind, place, value, extra = term
            if kind != "gfc":
                if epoch is None:
                    raise InputError("the field changes with time, so the problem needs an epoch")
                if with_spans and not _date(extra[0]) <= epoch < _date(extra[1]):
                    continue
                if with_spans or kind == "gfct":
                    origins[place] = _date(extra[0])
            if kind not in _CONSTANT_KINDS:
                if epoch is None or place not in origins or place not in terms:
                    raise InputError(f"{kind} must follow the gfct of its degree and order")
                terms[place] += value * _factor(term, (epoch - origins[place]) / _YEAR)
            elif terms.setdefault(place, value) != value:
                raise InputError("degree {} and order {} are given twice".format(*place))
        except InputError as error:
            raise InputError(f"line {line}: {error.cause}") from None
    return terms


def _term(words: list[str], degree: int, with_spans: bool) -> _Term | None:
    """Return a line's term, or None if its degree is not wanted."""
    kind = words[0]
    if kind not in _EXTRA_COLUMNS:
        raise InputError(f"must begin with one of {', '.join(_EXTRA_COLUMNS)}, not {shown(kind)}")
    if len(words) > 1 and not 2 <= whole_number(words[1], "the degree", _HIGHEST_DEGREE) <= degree:
        return None
    count = len(words) - _EXTRA_COLUMNS[kind][with_spans]
    if count not in (5, 7, 9):
        raise InputError("needs a degree, an order, C and S, and their errors in pairs")
    n = whole_number(words[1], "the degree", degree)
    value = complex(number(words[3], "C", -1, 1), number(words[4], "S", -1, 1))
    return _Term(kind, (n, whole_number(words[2], "the order", n)), value, words[count:])


def _factor(term: _Term, years: float) -> float:
    """Return what a trend or a periodic part is multiplied by, this long after its origin."""
    if term.kind in ("trnd", "dot"):
        return years
    angle = TURN * years / number(term.extra[-1], "the period", 1e-6, 1e6)
    return math.cos(angle) if term.kind == "acos" else math.sin(angle)


def _date(text: str) -> datetime:
    try:
        if match := _DATE.fullmatch(text):
            hours, minutes = divmod(int((match[4] or "").ljust(4, "0")), 100)
            day = datetime(int(match[1]), int(match[2]), int(match[3]), tzinfo=UTC)
            return day + timedelta(hours=hours, minutes=minutes)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"a date must be written yyyymmdd or yyyymmdd.hhmm, not {shown(text)}")


def _norm(n: int, m: int) -> float:
    """Return an unnormalised coefficient over the fully normalised one."""
    ratio = math.exp((math.lgamma(n - m + 1) - math.lgamma(n + m + 1)) / 2)
    return max(math.sqrt((2 if m else 1) * (2 * n + 1)) * ratio, math.ulp(0.0))
