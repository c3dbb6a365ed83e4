"""What the words above a horizon mask's numbers say about its two columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nlpmiom.errors import InputError
from nlpmiom.model.table import shown

# GMAT's clock angle is the azimuth, and its cone angle is counted down from the zenith.
_ANGLES = {
    **dict.fromkeys(("az", "azi", "azim", "azimut", "azimuth", "bearing", "clock"), "azimuth"),
    **dict.fromkeys(("el", "elev", "elevation", "alt", "altitude"), "elevation"),
    **dict.fromkeys(("cone", "zenith"), "zenith"),
}
_DEGREES, _RADIANS = {"deg", "degree", "degrees", "\N{DEGREE SIGN}"}, {"rad", "radian", "radians"}
_HARMLESS = {
    *("angle", "angles", "distance", "unit", "units", "min", "minimum", "horizon", "mask", "type"),
    *("begin", "data", "in", "and", "from", "true", "north", "clockwise"),
}
_KNOWN = {*_ANGLES, *_DEGREES, *_RADIANS, *_HARMLESS}
# The longest first, so that a heading such as AZELMASK comes apart.
_WORDS = re.compile("|".join(sorted(_KNOWN, key=lambda word: (-len(word), word))))
_STK_LINE = re.compile(r"stk\.v\.[\d.]+|NumberOfPoints\W+\d+", re.IGNORECASE)
# A spreadsheet's error, such as #REF!, is no comment, and nor is a unit in brackets.
_REMARK = re.compile(r"#(?!\d|N/A|[A-Z/0]+[!?])|(?<![(\[])%|//")


class MaskHeader(NamedTuple):
    """How a mask's two columns are to be read."""

    azimuth_first: bool
    from_zenith: bool
    unit: str | None  # "deg" or "rad", if the file says


def without_remark(line: str) -> str:
    """Return a line up to its comment."""
    return _REMARK.split(line, maxsplit=1)[0]


def mask_header(lines: Sequence[str]) -> MaskHeader:
    """Return what a file's first lines say, and refuse one that may say something else.

    A line of unknown words is a title only if a later line names both columns.
    """
    plain = [without_remark(line).strip(" \t,;|\"'") for line in lines]
    named = {k: angles for k, line in enumerate(plain) if (angles := _columns(line))}
    if not named:  # a comment that begins with the names of the columns stands in for a header
        named = {k: angles for k, line in enumerate(lines) if (angles := _columns(line, 2))}
        named = {k: angles for k, angles in named.items() if not plain[k]}
    last = max(named, default=-1)
    angles = named.get(last, ["azimuth", "elevation"])
    for k, line in enumerate(plain):
        words = _words(line)
        if k < last and k not in named and not re.search(r"units? *[:=]", line, re.IGNORECASE):
            continue
        if not _STK_LINE.fullmatch(line) and (
            not set(words) <= _KNOWN
            or {_ANGLES[word] for word in words if word in _ANGLES} not in (set(), set(angles))
            or (_DEGREES & set(words) and _RADIANS & set(words))
            or (k not in named and _ANGLES.keys() & set(words))
        ):
            raise InputError(
                f"line {k + 1}: {shown(line)} is not understood; name the columns as in "
                "azimuth_deg, elevation_deg, or put # before a remark"
            )
    # What the header says of the unit comes before what a title or a comment says.
    units = (_unit(" ".join(part)) for part in (plain[max(last, 0) :], lines))
    return MaskHeader(angles[0] == "azimuth", "zenith" in angles, next(filter(None, units), None))


def _words(line: str) -> list[str]:
    """Return a line's words in lower case, with those taken apart that are made of known ones."""
    words = re.findall(r"[^\W_]+|\xb0|(?<=[(\[])%", line.lower())
    splits = ((word, _WORDS.findall(word)) for word in words)
    return [
        part for word, parts in splits for part in (parts if "".join(parts) == word else [word])
    ]


def _columns(line: str, most: int | None = None) -> list[str] | None:
    """Return the two angles that a line names, in its order, or None if it is no such header.

    With `most`, only its words up to that many names count, so that a remark may follow them.
    """
    angles: list[str] = []
    for word in _words(line):
        if len(angles) == most:
            break
        if word not in _KNOWN:
            return None
        angles += [_ANGLES[word]] if word in _ANGLES else []
    return angles if len(angles) == 2 and angles.count("azimuth") == 1 else None


def _unit(text: str) -> str | None:
    words = set(_words(text))
    if words & _DEGREES or "stk.v." in text.lower():
        return "deg"
    return "rad" if words & _RADIANS else None
