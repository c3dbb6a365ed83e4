"""What the formats of gravity fields share."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from nlpmiom.errors import InputError
from nlpmiom.files.forces.numbers import number, whole_number
from nlpmiom.files.lines import on_line

HIGHEST_DEGREE = 100_000  # that a file may hold
# In columns of fixed width, a minus sign takes the place of the space after an exponent.
_RUN_TOGETHER = re.compile(r"(?<=[ed][-+]\d\d)(?=-)", re.IGNORECASE)

Place: TypeAlias = tuple[int, int]  # degree and order
Terms: TypeAlias = dict[Place, complex]  # C + iS


class FieldFile(NamedTuple):
    """What a file's header says, and a function that reads its terms from degree 2 to a degree."""

    mu_km3_s2: float
    radius_km: float
    degree: int
    order: int
    normalised: bool
    terms: Callable[[int], Terms]


def spaced(line: str) -> str:
    """Return a line with a space between numbers that touch, and without a comment at its end."""
    return _RUN_TOGETHER.sub(" ", re.split("[#%]", line, maxsplit=1)[0]).strip()


def is_wanted(cells: Sequence[str], degree: int) -> bool:
    """Return whether the degree in the first of these cells is from 2 to `degree`."""
    return 2 <= whole_number(cells[0] if cells else "", "the degree", HIGHEST_DEGREE) <= degree


def term_of(cells: Sequence[str]) -> tuple[Place, complex]:
    """Return the term in cells that begin with a degree, an order, C and S."""
    n = whole_number(cells[0], "the degree", HIGHEST_DEGREE)
    value = complex(number(cells[2], "C", -1, 1), number(cells[3], "S", -1, 1))
    return (n, whole_number(cells[1], "the order", n)), value


def add_term(terms: Terms, place: Place, value: complex) -> None:
    """Add a term, and refuse one that is there already with another value."""
    if terms.setdefault(place, value) != value:
        raise InputError("degree {} and order {} are given twice".format(*place))


def terms_in(rows: Iterable[tuple[int, list[str]]], columns: int, degree: int) -> Terms:
    """Return the terms up to a degree in numbered rows, which each need so many columns."""
    terms: Terms = {}
    for line, cells in rows:
        with on_line(line):
            if not is_wanted(cells, degree):
                continue
            if len(cells) != columns:
                cause = f"needs {columns} numbers, beginning with a degree, an order, C and S"
                raise InputError(f"{cause}, and has {len(cells)}")
            add_term(terms, *term_of(cells))
    return terms


def is_normalised(flag: str) -> bool:
    """Return what a header's flag says, which is 1 for fully normalised terms and 0 for others."""
    return bool(whole_number(flag, "the normalisation flag", 1))
