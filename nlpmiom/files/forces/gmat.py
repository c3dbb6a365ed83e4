"""A gravity field in the .cof format of NASA's General Mission Analysis Tool."""

import re
from collections.abc import Iterator
from functools import partial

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
from nlpmiom.model.table import shown

# The degree and the order have three columns each, so from 100 on they touch.
_TOUCHING = re.compile(r"^\s*(\d{3})(?=\d{3}\s)")


def gmat_file(text: str) -> FieldFile:
    """Return the field of a POTFIELD line, in SI units, and of the RECOEF lines that follow it."""
    records = _records(text)
    line, cells = next(records, (1, []))
    with on_line(line):
        if len(cells) != 6:
            raise InputError(
                "POTFIELD needs a degree, an order, a body's flag, mu, a radius and a "
                "normalisation flag"
            )
        degree, order, _, mu, radius, flag = cells
        return FieldFile(
            number(mu, "mu", 1e-6, 1e22) / 1e9,
            number(radius, "the radius", 1e-3, 1e10) / 1e3,
            whole_number(degree, "the degree", HIGHEST_DEGREE),
            whole_number(order, "the order", HIGHEST_DEGREE),
            is_normalised(flag),
            partial(terms_in, records, 4),
        )


def _records(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbers of the POTFIELD line, and then those of each RECOEF line."""
    keyword = "POTFIELD"
    for k, whole in enumerate(text.split("\n"), 1):
        line = spaced(whole).upper()
        if line.startswith(keyword):
            cells = _TOUCHING.sub(r"\1 ", line.removeprefix(keyword)).split()
            is_zonal = len(cells) == 3 and not cells[1].strip("0")  # which has no S
            yield k, cells + ["0"] * is_zonal
            keyword = "RECOEF"
        elif line in ("END", "99999"):
            return
        elif line and not line.startswith("C"):
            raise InputError(
                f"line {k}: must begin with {keyword}, or C for a comment: {shown(line)}"
            )
