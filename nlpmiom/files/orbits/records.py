"""One orbit of an orbit file, under the keywords of the CCSDS messages whatever the format."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from nlpmiom.astro.frames import tai_minus_utc_s
from nlpmiom.astro.orientation.timescales import TIME_SYSTEMS, Instant, instant_at, instant_of
from nlpmiom.errors import InputError
from nlpmiom.model.epoch import parse_reading
from nlpmiom.model.table import escaped, shown

MAX_ROWS = 1_000_000
STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
ELEMENT_KEYS = (
    "SEMI_MAJOR_AXIS",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
)
# The lower triangle, row by row.
COVARIANCE_KEYS = tuple(
    f"C{row}_{column}" for k, row in enumerate(STATE_KEYS) for column in STATE_KEYS[: k + 1]
)
# For the standard's unit, each unit that a file may state and its size.
_UNITS = {
    "km": {"km": 1.0, "m": 1e-3},
    "km/s": {"km/s": 1.0, "m/s": 1e-3},
    "deg": {"deg": 1.0, "rad": 180 / math.pi},
    **{f"km**2{per}": {f"km**2{per}": 1.0, f"m**2{per}": 1e-6} for per in ("", "/s", "/s**2")},
}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?) *(?:\[([^\]]*)\])?")
_SECONDS = re.compile(r"\d:\d\d:\d\d|[Tt]\d{6}")
_CLOCK_KEYS = ("TIME_SYSTEM", "EPOCH_TZERO", "UT1MUTC_AT_TZERO")
_LONGEST_COUNT_S = 1e10  # 300 years


class Entry(NamedTuple):
    """A keyword with its value, or a marker such as META_START, which has no value."""

    place: str
    key: str
    value: str = ""


class Row(NamedTuple):
    """A line of an ephemeris: a dated state, or a row of a covariance, which has no date."""

    place: str
    date: str
    numbers: str  # with blanks between them


@dataclass(eq=False)
class Record:
    """An element set, a state, a segment of an ephemeris, or a block within one of those.

    Values stay text until they are needed, so that one bad record spoils no other.

    Attributes:
        kind: "TLE", "OMM", "OPM", "OEM", "OCM", "STK ephemeris" or "separation state".
        place: Where it is in the file, for messages.
        values: The text of each keyword.
        manoeuvres: The manoeuvre blocks of an OPM.
        rows: The states of a segment, or the rows of one of its covariances.
        covariances: The covariance blocks of a segment.
        columns: The keywords of the numbers in a segment's row.
        units: Their units, if they are stated apart from the numbers.
        spelt: The file's own name for each keyword that it calls otherwise, for messages.
        notes: What the user should know if this record is the one used.
        fault: Why the record cannot be used.
    """

    kind: str
    place: str
    values: dict[str, str] = field(default_factory=dict)
    manoeuvres: list["Record"] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    covariances: list["Record"] = field(default_factory=list)
    columns: tuple[str, ...] = STATE_KEYS
    units: tuple[str, ...] = ()
    spelt: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    fault: str | None = None

    @property
    def is_element_set(self) -> bool:
        """Whether it holds mean elements, and not a position and a velocity."""
        return self.kind in ("TLE", "OMM")

    @property
    def is_ephemeris(self) -> bool:
        """Whether it is a segment, with a state at each of its times."""
        return self.kind in ("OEM", "OCM", "STK ephemeris")

    def add(self, key: str, value: str) -> None:
        """Store a keyword's value. A second, different value is a fault."""
        if self.values.setdefault(key, value) != value:
            self.fault = f"{escaped(key[:40])} is given twice"

    def block(self, place: str, values: dict[str, str] | None = None) -> "Record":
        """Return a record for a part of this one, with the same time system."""
        clock = {key: self.values[key] for key in _CLOCK_KEYS if key in self.values}
        return Record(self.kind, place, clock | (values or {}), spelt=self.spelt)

    def error(self, cause: str) -> InputError:
        """Return an error at this record's place. Its fault, if any, is the likelier cause."""
        cause = re.sub(r"^\w+", lambda key: self.spelt.get(key[0], key[0]), cause)
        return InputError(f"{self.place}: {self.fault or cause}")

    def text(self, key: str, default: str | None = None) -> str:
        """Return a keyword's value as written. With no default, it is required."""
        value = self.values.get(key) or default
        if value is None:
            raise self.error(f"{key} is missing")
        return value

    def keyword(self, key: str, default: str | None = None) -> str:
        """Return a value that is a name, in the form that `normal_name` gives."""
        return normal_name(self.text(key, default))

    def number(self, key: str, unit: str = "") -> float:
        """Return a value in `unit`, converted if the file states another unit in brackets."""
        text = self.text(key).replace("\N{MINUS SIGN}", "-")
        if self.kind == "OMM" and key != "MASS":  # no mean element reaches 1000
            text = text.replace(",", ".")
        match = _NUMBER.fullmatch(text) if len(text) < 100 else None
        number = float(match[1].lower().replace("d", "e")) if match else math.inf
        if not match or abs(number) > 1e15:
            hint = "; write a decimal point and no separators" if "," in text else ""
            raise self.error(f"{key} must be a number, not {shown(self.text(key))}{hint}")
        stated = (match[2] or unit).strip().lower().replace("^", "**") if unit else ""
        sizes = _UNITS.get(unit, {unit: 1.0})
        if stated not in sizes:
            raise self.error(f"{key} must be in {' or '.join(sizes)}, not {shown(stated)}")
        return number * sizes[stated]

    def state(self) -> list[float]:
        """Return the position (km) and the velocity (km/s), in the record's own frame."""
        return [self.number(key, "km/s" if "DOT" in key else "km") for key in STATE_KEYS]

    def reading(self, key: str = "EPOCH") -> Instant:
        """Return a date as it is written, on the clock of the record's time system.

        In a record with an EPOCH_TZERO, a date may be the seconds since that.
        """
        text = self.text(key)
        if key != "EPOCH_TZERO" and self.text("EPOCH_TZERO", "") and _NUMBER.fullmatch(text):
            zero, seconds = self.reading("EPOCH_TZERO"), self.number(key, "s")
            if abs(seconds) > _LONGEST_COUNT_S:
                raise self.error(f"{key} {shown(text)} is centuries of seconds from the start")
            if self.keyword("TIME_SYSTEM") == "UTC":
                return zero.shifted(seconds)
            return Instant(zero.utc + timedelta(seconds=seconds))
        try:
            reading = parse_reading(text)
        except ValueError as error:
            raise self.error(f"{key}: {error}") from None
        # A minute is 450 km in low orbit.
        if not _SECONDS.search(text):
            raise self.error(f"{key} {shown(text)} has no seconds; a spreadsheet may have cut them")
        return reading

    def instant(self, key: str = "EPOCH") -> Instant:
        """Return a date in UTC. The layouts of CelesTrak leave the time system out."""
        system = self.keyword("TIME_SYSTEM", "UTC" if self.is_element_set else None)
        if system not in TIME_SYSTEMS:
            known = ", ".join(TIME_SYSTEMS)
            raise self.error(f"TIME_SYSTEM must be one of {known}, not {shown(system)}")
        reading = self.reading(key)
        if system == "UTC":
            return reading
        if reading.offset_s:
            raise self.error(f"{key} is in a leap second, and {system} has none")
        if system == "UT1" and self.text("UT1MUTC_AT_TZERO", ""):
            if abs(ahead_s := self.number("UT1MUTC_AT_TZERO", "s")) > 1:
                raise self.error(f"UT1MUTC_AT_TZERO must be within 1 s of zero, not {ahead_s:g}")
            ahead_s -= tai_minus_utc_s(self.reading("EPOCH_TZERO").utc)
            return instant_at(reading.utc - timedelta(seconds=ahead_s))
        return instant_of(reading.utc, system)

    @property
    def names(self) -> list[str]:
        """Those that it has of name, catalogue number, designator and place in a deployment."""
        name, number, designator, sequence = (
            " ".join(self.values.get(key, "").split())[:80]
            for key in ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "SEQUENCE_NUMBER")
        )
        names = dict.fromkeys((name, number.lstrip("0"), designator, sequence))
        return [escaped(name) for name in names if name.upper() not in ("", "UNKNOWN")]

    @property
    def identity(self) -> str:
        """What the records of one object share, even if it was renamed."""
        keys = (self.values.get(key, "").lstrip("0") for key in ("NORAD_CAT_ID", "OBJECT_ID"))
        known = (key for key in keys if key.upper() not in ("", "UNKNOWN"))
        name = next(known, self.values.get("OBJECT_NAME", ""))
        return normal_name(f"{name} {self.values.get('SEQUENCE_NUMBER', '')}")

    @property
    def label(self) -> str:
        """The object's names as a message shows them."""
        first, *others = self.names or ["an unnamed object"]
        return f"{first} [{', '.join(others)}]" if others else first


def normal_name(text: str) -> str:
    """Return text in capitals with single blanks. In CCSDS text an underscore is a blank."""
    return " ".join(text.replace("_", " ").upper().split())


@lru_cache(maxsize=1024)
def normal_keyword(name: str) -> str:
    """Return a key or a column's heading as CCSDS spells its keywords."""
    return re.sub(r"[\s-]+", "_", name.strip().upper())
