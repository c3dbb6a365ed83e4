"""A number in a column of a data file."""

import re

from nlpmiom.errors import InputError
from nlpmiom.model.table import shown

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*+|\.\d++)(?:e[-+]?\d{1,3})?", re.ASCII)


def number(text: str, name: str, low: float, high: float) -> float:
    """Return a number within bounds. It may have Fortran's exponent, or a decimal comma."""
    tidy = text.strip().lower().replace("\N{MINUS SIGN}", "-").replace("d", "e").replace(",", ".")
    if len(tidy) > 50 or not _NUMBER.fullmatch(tidy):
        raise InputError(f"{name} must be a number, not {shown(text)}")
    if not low <= float(tidy) <= high:
        raise InputError(f"{name} must be between {low:g} and {high:g}, not {shown(text)}")
    return float(tidy)


def whole_number(text: str, name: str, high: int) -> int:
    """Return a whole number from 0 up to a bound."""
    value = number(text, name, 0, high)
    if value % 1:
        raise InputError(f"{name} must be a whole number, not {shown(text)}")
    return int(value)
