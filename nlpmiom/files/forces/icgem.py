"""A gravity field in the format of the International Centre for Global Earth Models."""

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from nlpmiom.astro.algebra import TURN
from nlpmiom.errors import InputError
from nlpmiom.files.forces.coefficients import (
    HIGHEST_DEGREE,
    FieldFile,
    Place,
    Terms,
    add_term,
    is_wanted,
    spaced,
    term_of,
)
from nlpmiom.files.forces.numbers import number, whole_number
from nlpmiom.files.lines import on_line
from nlpmiom.model.table import shown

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
_NUMERIC = re.compile(r"[-+\u2212]?[.,]?\d")

_Lines = Iterator[tuple[int, list[str]]]


class _Term(NamedTuple):
    kind: str
    place: Place
    value: complex  # C + iS
    extra: list[str]


def icgem_file(text: str, epoch: datetime | None) -> FieldFile:
    """Return the field in a file's text, as it is at an epoch."""
    lines = ((k, spaced(line).lower().split()) for k, line in enumerate(text.split("\n"), 1))
    lines = ((k, words) for k, words in lines if words)
    header = _header(lines)
    degree = whole_number(header["max_degree"], "max_degree", HIGHEST_DEGREE)
    return FieldFile(
        number(header["gravity_constant"], "gravity_constant", 1e-6, 1e22) / 1e9,
        number(header["radius"], "radius", 1e-3, 1e10) / 1e3,
        degree,
        degree,
        header.get("norm") != "unnormalized",
        partial(_terms, lines, header.get("format") == "icgem2.0", epoch),
    )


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


def _terms(lines: _Lines, with_spans: bool, epoch: datetime | None, degree: int) -> Terms:
    """Return C + iS by degree and order, with their trends and periodic parts at the epoch."""
    terms: Terms = {}
    origins: dict[Place, datetime] = {}
    for line, words in lines:
        with on_line(line):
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
            else:
                add_term(terms, place, value)
    return terms


def _term(words: list[str], degree: int, with_spans: bool) -> _Term | None:
    """Return a line's term, or None if it is a comment or its degree is not wanted."""
    kind, *cells = words
    if kind not in _EXTRA_COLUMNS:
        # The format makes any other line a comment, but this one would be a term that is lost.
        if len(cells) >= 3 and all(map(_NUMERIC.match, cells[:4])):
            kinds = ", ".join(_EXTRA_COLUMNS)
            raise InputError(f"must begin with one of {kinds}, not {shown(kind)}")
        return None
    if not is_wanted(cells, degree):
        return None
    cells[4:] = takewhile(_NUMERIC.match, cells[4:])  # words after the numbers are a comment too
    count = len(cells) - _EXTRA_COLUMNS[kind][with_spans]
    if count not in (4, 6, 8):
        raise InputError("needs a degree, an order, C and S, and their errors in pairs")
    return _Term(kind, *term_of(cells), cells[count:])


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
