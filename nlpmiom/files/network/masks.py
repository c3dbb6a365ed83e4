"""Horizon masks from STK's .aem, GMAT's text or two columns.

All three are lines of an azimuth and an elevation. They differ in the words around those lines.
"""

import math
import re

from nlpmiom.errors import InputError
from nlpmiom.files.network.rows import decimal, on_line
from nlpmiom.model.mask import MaskPoints, checked_mask
from nlpmiom.model.table import shown

_COMMENT = re.compile(r"(#|%|//).*")
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")
_COUNT = re.compile(r"NumberOfPoints\W+(\d{1,9})", re.IGNORECASE)
_RADIANS = re.compile(r"(?<![a-z])rad(ians?)?(?![a-z])", re.IGNORECASE)
_DEGREES = re.compile(r"(?<![a-z])deg|\xb0|^stk\.v", re.IGNORECASE)
_ELEVATION_FIRST = re.compile(r"\W*(el|alt)[^,;\t ]*( ?[(\[].*[)\]])?[\"',;\t |]+az", re.IGNORECASE)
_LEAST_IN_RADIANS = 3  # so many azimuths, all within 2 pi, are unlikely to be degrees


def mask_in(text: str) -> MaskPoints:
    """Return the azimuths and elevations in a file's text, in degrees."""
    words, lines, pairs = _parts(text)
    if not pairs:
        raise InputError("holds no line of an azimuth and an elevation")
    _check_whole(text, len(pairs))
    if any(map(_ELEVATION_FIRST.match, words)):
        pairs = [pair[::-1] for pair in pairs]
    in_degrees = any(map(_DEGREES.search, words))
    if any(map(_RADIANS.search, words)) and not in_degrees:
        # Rounding lets a last azimuth of 2 pi, written to a few digits, close the horizon.
        pairs = [[round(math.degrees(angle), 2) for angle in pair] for pair in pairs]
    elif (
        len(pairs) >= _LEAST_IN_RADIANS and max(abs(az) for az, _ in pairs) < 6.3 and not in_degrees
    ):
        raise InputError(
            "no azimuth is above 6.3, so the angles may be radians; say which in a first line, "
            "such as azimuth_deg, elevation_deg or azimuth_rad, elevation_rad"
        )
    try:
        return checked_mask(pairs, lambda k: f"line {lines[k]}")
    except ValueError as error:
        raise InputError(str(error)) from None


def _parts(text: str) -> tuple[list[str], list[int], list[list[float]]]:
    """Return the lines of words above the numbers, and each pair of numbers with its line."""
    words: list[str] = []
    lines: list[int] = []
    pairs: list[list[float]] = []
    for number, whole in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", whole).strip(" \t,;|\"'")
        if _STARTS_AS_NUMBER.match(line) and (pairs or not re.search("[A-Za-z]{3}", line)):
            with on_line(number):
                pairs.append(_pair(line))
            lines.append(number)
        elif not pairs:
            words.append(whole.strip())
        elif line and not re.match(r"end\b", line, re.IGNORECASE) and whole.strip() not in words:
            raise InputError(f"line {number}: {shown(line)} is not an azimuth and an elevation")
    return words, lines, pairs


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
