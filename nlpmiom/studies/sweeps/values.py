"""The values that one key of a sweep takes: lists and ranges, as text or as objects."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from itertools import islice
from typing import TypeAlias

import numpy as np

from nlpmiom.errors import InputError
from nlpmiom.model.epoch import parse_epoch
from nlpmiom.model.table import shown

MAX_POINTS = 100_000
Value: TypeAlias = bool | int | float | str | datetime

_RANGE = re.compile(r"(.+?)\.\.(.+?)(?:/\s*(\d{1,18})\s*(log)?)?")
_DATED = re.compile(r"epoch|(contact|outage)\b.*\.(start|end)", re.IGNORECASE | re.DOTALL)
_HOW = "write a list, 0,2,10, or a range, START..STOP/COUNT"


def values_of(key: str, given: object) -> list[Value]:
    """Return the values that text, a sequence or a single value stands for, each once.

    Numbers and dates are put in order, so that neighbouring points are alike.
    """
    if isinstance(given, str):
        parts: list[object] = [part.strip() for part in given.split(",")]
    elif isinstance(given, Iterable) and getattr(given, "ndim", None) != 0:
        parts = list(islice(given, MAX_POINTS + 1))
    else:
        parts = [given]
    values: list[Value] = []
    try:
        for part in parts:
            match = _RANGE.fullmatch(part) if isinstance(part, str) else None
            values += _range(key, match) if match and ".." not in match[2] else [_one(key, part)]
            _check_count(len(values))
    except ValueError as error:
        raise InputError(str(error), key) from None
    if not values:
        raise InputError(f"has no values; {_HOW}", key)
    values = list(dict.fromkeys(values))
    return values if any(isinstance(value, str) for value in values) else sorted(values)


def _check_count(count: float) -> None:
    if count > MAX_POINTS:
        raise ValueError(f"has too many values; the most in a sweep is {MAX_POINTS:,}")


def _one(key: str, value: object) -> Value:
    if _DATED.fullmatch(key):
        return parse_epoch(value)
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, str):
        if isinstance(value, bool | int | float):
            return value
        what = "a date" if isinstance(value, date) else shown(value)
        raise ValueError(f"each value must be a number, a word, true or false, not {what}")
    text = value.strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return int(text) if re.fullmatch(r"[+-]?\d{1,15}", text) else float(text)
    except ValueError:
        if not (text[:1].isalpha() or key.endswith("_time")):
            raise ValueError(f"cannot read {shown(text)}; {_HOW}") from None
        return text


def _range(key: str, match: re.Match[str]) -> list[Value]:
    start, stop = _one(key, match[1]), _one(key, match[2])
    if match[3] is None:
        if type(start) is not int or type(stop) is not int:
            raise ValueError(f"{shown(match[0])} needs a count, as in {match[0][:60]}/5")
        _check_count(abs(stop - start) + 1)
        return list(range(min(start, stop), max(start, stop) + 1))
    count = int(match[3])
    _check_count(count)
    if count < 2:
        raise ValueError(f"a range has at least 2 values, not {count}")
    if isinstance(start, datetime) and isinstance(stop, datetime) and not match[4]:
        return [start + (stop - start) * (k / (count - 1)) for k in range(count)]
    ends = [end for end in (start, stop) if isinstance(end, int | float) and abs(end) < 1e30]
    if len(ends) < 2 or (match[4] and min(ends) <= 0):
        raise ValueError(f"{shown(match[0])} needs two {'positive' if match[4] else 'finite'} ends")
    spaced = (np.geomspace if match[4] else np.linspace)(ends[0], ends[1], count)
    # So that 0..1/11 holds 0.3, not 0.30000000000000004, and a range through zero holds zero.
    noise = 0 if match[4] else 1e-15 * max(map(abs, ends))
    tidy = [float(f"{x:.13g}") if abs(x) > noise else 0.0 for x in spaced]
    return [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in tidy]
