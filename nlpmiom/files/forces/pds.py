"""A gravity field in a table of NASA's Planetary Data System, such as its SHADR tables."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from nlpmiom.errors import InputError
from nlpmiom.files.forces.coefficients import (
    HIGHEST_DEGREE,
    FieldFile,
    is_normalised,
    spaced,
    terms_in,
)
from nlpmiom.files.forces.numbers import number, whole_number
from nlpmiom.files.lines import on_line

_BEGINS_WITH_NUMBERS = re.compile(r'(?:[\s,;"]|[#%].*)*+(?:[-+.\d][-+.\dED]*+[,;"\t ]++){3}', re.I)
_HEADER = "the radius in km, GM in km3/s2, its error, the degree, the order, and 1 if normalised"
# How a label's description states what a table with no header lacks, in the header's order.
_IN_LABEL = (
    r"Reference Radius *[:=] *(\S+?) *km\b",
    r"\bGM *[:=] *(\S+) *km\^?3/s",
    r"\bDegree *[:=] *(\d+)",
    r"\bOrder *[:=] *(\d+)",
    r"Normalized *[:=] *(yes|no)\b",
)


def is_pds_table(text: str) -> bool:
    """Return whether a file's first line, apart from comments, is a row of numbers."""
    return bool(_BEGINS_WITH_NUMBERS.match(text))


def pds_file(text: str, label: str, body: tuple[float, float]) -> FieldFile:
    """Return the field of a table. If that has no header row, its label's text must stand in.

    `body` is the central body's mu and radius.
    """
    rows = _rows(text)
    line, header = next(rows)
    if re.match(r"[012] \d+ ", " ".join(header)):  # a degree and an order
        rows, header = chain([(line, header)], rows), _header_in(label)
    first = next(rows, (line, []))
    terms = partial(terms_in, chain([first], rows), 4 if len(first[1]) == 4 else 6)
    with on_line(line):
        if len(header) == 4:  # a short form, which is always normalised
            header = [*header[:2], "0", *header[2:], "1"]
        if len(header) not in (6, 8):
            raise InputError(f"the header must give {_HEADER}")
        if any(number(cell, "a reference angle", -360, 360) for cell in header[6:]):
            raise InputError("the reference longitude and latitude must be 0")
        return FieldFile(
            *_mu_and_radius(header[:2], body),
            whole_number(header[3], "the degree", HIGHEST_DEGREE),
            whole_number(header[4], "the order", HIGHEST_DEGREE),
            is_normalised(header[5]),
            terms,
        )


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for k, whole in enumerate(text.split("\n"), 1):
        if line := spaced(whole).replace('"', "").strip(",; \t"):
            # A comma between semicolons or tabs is a decimal one.
            separator = r" *[;\t] *" if re.search(r"\d *[;\t]", line) else r"\s*,\s*|\s+"
            yield k, re.split(separator, line)


def _header_in(label: str) -> list[str]:
    """Return the header row that a label's description amounts to."""
    found = [match[1] for form in _IN_LABEL if (match := re.search(form, label, re.IGNORECASE))]
    if len(found) < len(_IN_LABEL):
        lack = "its label does not state them" if label else "no .lbl file of its name is beside it"
        raise InputError(f"gives no radius and GM, and {lack}; add a first line with {_HEADER}")
    radius, mu, degree, order, normalised = found
    angles = re.findall(r"Reference L(?:ong|at)itude *[:=] *(\S+)", label, re.IGNORECASE)
    flag = str(int(normalised.lower() == "yes"))
    return [radius, mu, "0", degree, order, flag, *[*angles, "0", "0"][:2]]


def _mu_and_radius(cells: list[str], body: tuple[float, float]) -> tuple[float, float]:
    """Return the reading of a header's first two numbers that is nearest to the body's own.

    The standard has the radius first and in km, but tables also come with GM first, and in metres.
    """
    a, b = (number(cell, "each of the radius and GM", 1e-15, 1e22) for cell in cells)
    readings = [(b, a), (a, b), (b / 1e9, a / 1e3), (a / 1e9, b / 1e3)]
    return min(readings, key=lambda pair: math.dist(map(math.log, pair), map(math.log, body)))
