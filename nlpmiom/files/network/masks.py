"""Horizon masks from STK's .aem, GMAT's text or two columns.

All three are lines of two angles. They differ in the words around those lines.
"""

import math
import re
from typing import NamedTuple

from nlpmiom.errors import InputError
from nlpmiom.files.lines import on_line
from nlpmiom.files.network.mask_header import mask_header, without_remark
from nlpmiom.files.network.rows import csv_rows, decimal
from nlpmiom.model.table import shown
from nlpmiom.model.tables.mask import MaskPoints, checked_mask

_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_COUNT = re.compile(r"NumberOfPoints\W+(\d{1,9})", re.IGNORECASE)
_LEAST_IN_RADIANS = 3  # so many azimuths, all within 2 pi, are unlikely to be degrees
_UNIT = "(angle)?(deg|degrees|rad|radians)?"
_COLUMNS = {
    "azimuth": [f"az(i|im|imuth)?{_UNIT}"],
    "elevation": [
        f"(min|mask|horizon)?(el|elev|elevation|alt|altitude)(mask)?{_UNIT}",
        f"(cone|zenith)(distance)?{_UNIT}",
    ],
}


class _Parts(NamedTuple):
    """The lines of words above a file's numbers, and each pair of numbers with its line."""

    words: list[str]
    lines: list[int]
    pairs: list[list[float]]


def mask_in(text: str) -> MaskPoints:
    """Return the azimuths and elevations in a file's text, in degrees."""
    words, lines, pairs = _named_columns(text) or _parts(text)
    if not pairs:
        raise InputError("holds no line of an azimuth and an elevation")
    _check_whole(text, len(pairs))
    header = mask_header(words)
    pairs = [pair if header.azimuth_first else pair[::-1] for pair in pairs]
    if header.unit == "rad":
        # Rounding lets a last azimuth of 2 pi, written to a few digits, close the horizon.
        pairs = [[round(math.degrees(angle), 2) for angle in pair] for pair in pairs]
    elif (
        not header.unit and len(pairs) >= _LEAST_IN_RADIANS and max(abs(a) for a, _ in pairs) < 6.3
    ):
        raise InputError(
            "no azimuth is above 6.3, so the angles may be radians; say which in a first line, "
            "such as azimuth_deg, elevation_deg or azimuth_rad, elevation_rad"
        )
    if header.from_zenith:
        pairs = [[azimuth, 90 - cone] for azimuth, cone in pairs]
    try:
        return checked_mask(pairs, lambda k: f"line {lines[k]}")
    except ValueError as error:
        raise InputError(str(error)) from None


def _named_columns(text: str) -> _Parts | None:
    """Return the parts of a table with a header, which may have other columns too."""
    lines = text.split("\n")
    try:
        rows = list(csv_rows(lines, _COLUMNS, lambda has: len(has) == len(_COLUMNS)) or ())
        cells = [[row.require(field) for field in _COLUMNS] for row in rows]
    except InputError:  # the header was a remark, above lines that are laid out otherwise
        return None
    if not rows:
        return None
    pairs = []
    for row, pair in zip(rows, cells, strict=True):
        with on_line(row.line):
            pairs.append([decimal(cell.text.rstrip("\N{DEGREE SIGN}")) for cell in pair])
    # Of the header, only the two headings count, in the order in which their cells were taken.
    words, headings = lines[: rows[0].line - 1], [cell.heading for cell in cells[0]]
    tidy = [" ".join(line.split()) for line in words]
    header = [k for k, line in enumerate(tidy) if all(heading in line for heading in headings)]
    words[max(header, default=-1)] = ", ".join(headings)
    return _Parts(words, [row.line for row in rows], pairs)


def _parts(text: str) -> _Parts:
    """Return the parts of a file of two columns."""
    words: list[str] = []
    lines: list[int] = []
    pairs: list[list[float]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = without_remark(whole).strip(" \t,;|\"'")
        if _STARTS_AS_NUMBER.match(line) and (pairs or not re.search("[A-Za-z]{3}", line)):
            with on_line(number):
                pairs.append(_pair(line))
            lines.append(number)
        elif not pairs:
            words.append(whole.strip())
        elif line and not re.match(r"end\b", line, re.IGNORECASE) and whole.strip() not in words:
            raise InputError(f"line {number}: {shown(line)} is not an azimuth and an elevation")
    return _Parts(words, lines, pairs)


def _pair(line: str) -> list[float]:
    bare = line.replace("\N{DEGREE SIGN}", "")
    # A comma separates the columns only where nothing else does, since it may be a decimal one.
    for separator in (r"[\"']\s*,\s*[\"']?|,\s*[\"']", r"[;|\t]+", r",\s+|\s+,", r"\s+", ","):
        if len(cells := re.split(separator, bare)) > 1:
            break
    if len(cells) != 2:
        raise InputError(f"{shown(line)} must be two numbers, an azimuth and an elevation")
    return [decimal(cell.strip(" \"'")) for cell in cells]


def _check_whole(text: str, count: int) -> None:
    """Refuse one of STK's files that has lost some of its lines."""
    if (stated := _COUNT.search(text)) and int(stated[1]) != count:
        line = text.count("\n", 0, stated.start()) + 1
        raise InputError(f"line {line}: NumberOfPoints is {stated[1]}, but the file has {count}")
    begins, ends = (re.search(rf"{word}\s+AzElMask", text, re.I) for word in ("BEGIN", "END"))
    if begins and not ends:
        raise InputError("has no END AzElMask; is the file cut short?")
