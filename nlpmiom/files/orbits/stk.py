"""STK's ephemeris file (.e), which ODTK, GMAT and FreeFlyer also write.

The keywords and their defaults are those of "Ephemeris File Format" in STK's help. A keyword that
is not known is refused, as it may change what the numbers mean.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from nlpmiom.errors import InputError
from nlpmiom.files.orbits.records import MAX_ROWS, Record, Row
from nlpmiom.files.orbits.tle import tidy_lines
from nlpmiom.files.orbits.triangles import covariance_block
from nlpmiom.model.table import shown

_KIND = "STK ephemeris"
_KEYWORDS = (
    *("ScenarioEpoch", "CentralBody", "CoordinateSystem", "CoordinateSystemEpoch", "DistanceUnit"),
    *("TimeFormat", "TimeScale", "CovarianceFormat", "CovarianceCoordinateSystem"),
)
# Keywords that have no bearing on the states. The interpolation is chosen to suit their spacing.
_IDLE = re.compile(
    r"stk\.v\..*|numberof\w+points|(covariance)?interpolation\w+|trendingcontrolstep"
    r"|blockingfactor|computevelocity|messagelevel|smoothdata"
)
_STATES = re.compile(r"ephemeris(eci|ecf)?timeposvel(acc)?")
_TABLES = re.compile(r"(ephemeris|covariance)\w*timepos\w*|\w+times|stateerrortransition")
_CELESTIAL = {"J2000": "J2000", "ICRF": "ICRF"}
_EARTHS = _CELESTIAL | {"Inertial": "ICRF", "Fixed": "ITRF", "TrueOfDate": "TOD"}
_EARTHS |= {"MeanOfDate": "MOD", "TEMEOfDate": "TEME", "TEME": "TEME"}
_LENGTHS = {"Meters": "m", "Kilometers": "km", "m": "m", "km": "km"}
_ORDERS = {"LowerTriangular": "LTM", "UpperTriangular": "UTM", "LT": "LTM", "UT": "UTM"}
_WORDS_IN_A_TIME = {"EpSec": 1, "ISO-YMD": 1, "ISO-YD": 1, "UTCG": 4}
_COVARIANCE_CELLS = 21

_Line = tuple[str, list[str]]  # its place and its words


def stk_records(text: str) -> Iterator[Record]:
    """Yield a record for each segment of the ephemeris."""
    header, tables = _parts(text)
    name = next((name for name in tables if name.startswith("ephemeris")), "")
    if not (form := _STATES.fullmatch(name)):
        found = f"has its states as {shown(name)}" if name else "has no table of states"
        raise InputError(f"{found}; export EphemerisTimePosVel, a position and a velocity")
    words = _WORDS_IN_A_TIME[_choice(header, "TimeFormat", list(_WORDS_IN_A_TIME), "EpSec")]
    _choice(header, "TimeScale", ["TAI"], "TAI")
    length = _LENGTHS[_choice(header, "DistanceUnit", list(_LENGTHS), "Meters")]
    centre = header.keyword("CentralBody", "Earth")
    frames = _EARTHS if centre == "EARTH" else _CELESTIAL
    system = _choice(
        header, "CoordinateSystem", list(frames), "J2000" if form[1] == "eci" else "Fixed"
    )
    values = {"CENTER_NAME": centre, "REF_FRAME": frames[system], "TIME_SYSTEM": "UTC"}
    counted = header.text("TimeFormat", "EpSec").lower() == "epsec"
    values["EPOCH_TZERO"] = _date(header.text("ScenarioEpoch", None if counted else ""))
    if system == "TEME":  # which does not say whether it is of date
        values["REF_FRAME_EPOCH"] = _date(header.text("CoordinateSystemEpoch", ""))
    record = Record(_KIND, header.place, values, fault=header.fault)
    record.spelt = {"EPOCH_TZERO": "ScenarioEpoch", "EPOCH": "the time"}
    record.units = (length,) * 3 + (f"{length}/s",) * 3
    if not (form[1] or header.text("CoordinateSystem", "")):
        record.notes.append("names no CoordinateSystem, so it is taken as Earth-fixed, as STK does")
    if lines := tables.get("covariancetimeposvel"):
        record.covariances = list(_covariances(header, record, lines, words, frames))
    rows = [_row(line, words) for line in tables[name]]
    cuts = _cuts(rows, tables.get("segmentboundarytimes", []))
    for first, last in pairwise([0, *cuts, len(rows)]):
        yield replace(record, rows=rows[first:last])


def _parts(text: str) -> tuple[Record, dict[str, list[_Line]]]:
    """Return the keywords, and the lines of each table by its name in lower case."""
    header, known = Record(_KIND, "the header"), {key.lower(): key for key in _KEYWORDS}
    tables: dict[str, list[_Line]] = {}
    table, begun, ended = None, False, False
    for count, (number, line) in enumerate(tidy_lines(text)):
        place, words = f"line {number}", line.split()
        word, *rest = line.lower().split()
        name = rest[0] if word == "begin" and rest else word
        if count > MAX_ROWS:
            raise InputError(f"holds more than {MAX_ROWS} lines of ephemeris")
        if name == "ephemeris" and ended:
            raise InputError(f"{place}: a second ephemeris begins; give each a file of its own")
        if ended or not (begun or name == "ephemeris"):
            continue
        if name == "ephemeris":
            begun = True
        elif table is not None and not word[0].isalpha():
            table.append((place, words))
        elif word == "end":
            table, ended = None, rest == ["ephemeris"]
        elif _TABLES.fullmatch(name):
            table = tables.setdefault(name, [])
        elif word in known:
            header.add(known[word], " ".join(words[1:]))
        elif not _IDLE.fullmatch(word):
            raise InputError(f"{place}: {shown(words[0])} is no keyword of an STK ephemeris")
    if not begun:
        raise InputError("is one of STK's files, but no ephemeris: it has no BEGIN Ephemeris")
    if not ended:
        raise InputError("has no END Ephemeris; is the file cut short?")
    return header, tables


def _choice(header: Record, key: str, choices: list[str], default: str | None = None) -> str:
    """Return the choice that a keyword names in any letter case."""
    stated = header.text(key, default)
    for choice in choices:
        if choice.lower() == stated.lower():
            return choice
    raise header.error(f"{key} must be one of {', '.join(choices)}, not {shown(stated)}")


def _date(text: str) -> str:
    """Return a date with the zeros that some programs leave out of its time, as in 7: 5: 3.2."""
    return re.sub(r"(?<=:) ?(\d)(?!\d)", r"0\1", text)


def _row(line: _Line, words: int) -> Row:
    place, cells = line
    return Row(place, " ".join(cells[:words]), " ".join(cells[words:]))


def _cuts(rows: list[Row], boundaries: list[_Line]) -> list[int]:
    """Return the rows that start a segment. A time that is given twice needs no cut."""

    def same(time: str) -> float | str:
        try:
            return round(float(time), 6)
        except ValueError:
            return time

    edges, times = {same(" ".join(words)) for _, words in boundaries}, [same(r.date) for r in rows]
    inner = range(1, len(rows) - 1)
    return [k for k in inner if times[k] in edges and times[k] not in (times[k - 1], times[k + 1])]


def _covariances(
    header: Record, record: Record, lines: list[_Line], words: int, frames: dict[str, str]
) -> Iterator[Record]:
    """Yield each covariance, whose numbers may run over several lines."""
    cells = [(place, word) for place, line in lines for word in line]
    try:
        order = _ORDERS[_choice(header, "CovarianceFormat", list(_ORDERS))]
        own = header.text("CovarianceCoordinateSystem", "")
        frame = own and frames[_choice(header, "CovarianceCoordinateSystem", list(frames))]
        if len(cells) % (words + _COVARIANCE_CELLS):
            raise header.error(f"each covariance must be a time and {_COVARIANCE_CELLS} numbers")
    except InputError as error:  # it matters only if the covariance is needed
        block = record.block(header.place, {"EPOCH": _row(lines[0], words).date})
        yield replace(block, fault=error.cause.removeprefix(f"{header.place}: "))
        return
    for first in range(0, len(cells), words + _COVARIANCE_CELLS):
        run = [word for _, word in cells[first : first + words + _COVARIANCE_CELLS]]
        block = covariance_block(
            record, _row((cells[first][0], run), words), order, record.units[0]
        )
        block.values["COV_REF_FRAME"] = frame
        yield block
