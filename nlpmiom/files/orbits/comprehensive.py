"""The CCSDS Orbit Comprehensive Message (502.0-B-3, section 6), as the segments of an ephemeris."""

import re
from collections.abc import Iterable, Iterator

from nlpmiom.errors import InputError
from nlpmiom.files.orbits.records import ELEMENT_KEYS, STATE_KEYS, Entry, Record, Row
from nlpmiom.files.orbits.triangles import covariance_block
from nlpmiom.model.table import shown

SECTIONS = ("META", "TRAJ", "PHYS", "COV", "MAN", "PERT", "OD", "USER")
# For each keyword of the other messages, the OCM's own.
_SPELT = {
    "OBJECT_ID": "INTERNATIONAL_DESIGNATOR",
    "NORAD_CAT_ID": "OBJECT_DESIGNATOR",
    "REF_FRAME": "TRAJ_REF_FRAME",
    "REF_FRAME_EPOCH": "TRAJ_FRAME_EPOCH",
    "MASS": "WET_MASS",
    "DRAG_AREA": "DRAG_CONST_AREA",
    "DRAG_COEFF": "DRAG_COEFF_NOM",
    "SOLAR_RAD_AREA": "SRP_CONST_AREA",
}
# The standard's defaults. The mass is that at EPOCH_TZERO, which is the time 0.
_DEFAULTS = {"CENTER_NAME": "EARTH", "REF_FRAME": "ICRF3", "EPOCH": "0"}
# A misspelt keyword would leave a default in force, so these sections may have no others.
_KNOWN = {
    "TRAJ": re.compile(
        r"TRAJ_(((PREV|NEXT|BASIS)_)?ID|BASIS|REF_FRAME|FRAME_EPOCH|TYPE|UNITS)|CENTER_NAME"
        r"|INTERPOLATION(_DEGREE)?|PROPAGATOR|USEABLE_(START|STOP)_TIME"
        r"|ORB_(REVNUM(_BASIS)?|AVERAGING)"
    ),
    "COV": re.compile(
        r"COV_(((PREV|NEXT|BASIS)_)?ID|BASIS|REF_FRAME|FRAME_EPOCH|TYPE|UNITS|ORDERING"
        r"|SCALE_M(IN|AX)|CONFIDENCE)"
    ),
}
_COLUMNS = {
    "CARTPV": STATE_KEYS,
    "CARTPVA": STATE_KEYS,
    "KEPLERIAN": (*ELEMENT_KEYS, "TRUE_ANOMALY"),
    "KEPLERIANMEAN": (*ELEMENT_KEYS, "MEAN_ANOMALY"),
}
_COVARIANCE_SIZES = {"CARTPV": 6, "CARTPVA": 9}
_NOT_FLOWN = (
    "has manoeuvres, which are not flown: the orbit comes from its trajectory alone, and any mass "
    "is that at EPOCH_TZERO"
)


def ocm_records(place: str, entries: Iterable[Entry | Row]) -> Iterator[Record]:
    """Yield a record for each trajectory of one OCM. One that cannot be read is a last resort."""
    sections = _sections(entries)
    shared = Record("OCM", place)
    for section in (*sections["META"], *sections["PHYS"], *sections["PERT"]):
        shared.fault = shared.fault or section.fault
        for key, value in section.values.items():
            shared.add(key, value)
    shared.instant("EPOCH_TZERO")
    if not sections["TRAJ"]:
        raise shared.error("the OCM has no trajectory, which would follow TRAJ_START")
    records = [_trajectory(shared, section) for section in sections["TRAJ"]]
    blocks = _readable([one for part in sections["COV"] for one in _covariances(shared, part)])
    for record in _readable(records):
        record.covariances, record.notes = blocks, [_NOT_FLOWN] * bool(sections["MAN"])
        yield record


def _sections(entries: Iterable[Entry | Row]) -> dict[str, list[Record]]:
    """Return the keywords and the rows of each section, by the section's name."""
    sections: dict[str, list[Record]] = {name: [] for name in SECTIONS}
    name, section = "", None
    for entry in entries:
        word, _, marker = ("", "", "") if isinstance(entry, Row) else entry.key.partition("_")
        if word in SECTIONS and marker in ("START", "STOP"):
            if (section and (word, marker) != (name, "STOP")) or (not section and marker == "STOP"):
                wanted = f"{name}_STOP" if section else f"{word}_START"
                raise InputError(f"{entry.place}: {wanted} must come before {word}_{marker}")
            name, section = word, None if section else Record("OCM", entry.place)
            sections[name] += [section] if section else []
        elif isinstance(entry, Row):
            if not (section and name in ("TRAJ", "COV", "MAN")):
                line = shown(f"{entry.date} {entry.numbers}".strip())
                raise InputError(f"{entry.place} must be KEYWORD = value, not {line}")
            section.rows.append(entry)
        elif section and entry.key != "COMMENT":
            section.add(entry.key, entry.value)
            if name in _KNOWN and not _KNOWN[name].fullmatch(entry.key):
                section.fault = f"{shown(entry.key)} is no keyword of an OCM's {name} section"
        elif entry.key != "COMMENT" and sections["META"]:
            raise InputError(f"{entry.place}: {shown(entry.key)} is in no section of the OCM")
    if section:
        raise section.error(f"{name}_START has no {name}_STOP; is the file cut short?")
    return sections


def _trajectory(shared: Record, section: Record) -> Record:
    stated = {key: value for key, value in (shared.values | section.values).items() if value}
    renamed = {key: stated[own] for key, own in _SPELT.items() if own in stated}
    record = Record("OCM", section.place, _DEFAULTS | stated | renamed, rows=section.rows)
    record.spelt, record.fault = _SPELT, section.fault or shared.fault
    kind, units = record.keyword("TRAJ_TYPE", "CARTPV"), _units(record, "TRAJ_UNITS")
    averaging = record.keyword("ORB_AVERAGING", "OSCULATING")
    if kind not in _COLUMNS:
        record.fault = f"TRAJ_TYPE must be one of {', '.join(_COLUMNS)}, not {shown(kind)}"
    elif averaging != "OSCULATING":
        record.fault = f"ORB_AVERAGING is {shown(averaging)}; only osculating orbits are read"
    elif 0 < len(units) < len(STATE_KEYS):
        record.fault = "TRAJ_UNITS must have a unit for each number after the time"
    else:
        record.columns, record.units = _COLUMNS[kind], units
    return record


def _covariances(record: Record, section: Record) -> Iterator[Record]:
    kind, units = section.keyword("COV_TYPE", "CARTPV"), _units(section, "COV_UNITS")[:6]
    frame, order = section.text("COV_REF_FRAME", "TNW"), section.keyword("COV_ORDERING", "LTM")
    length, fault = units[0] if units else "km", section.fault
    if kind not in _COVARIANCE_SIZES:
        fault = f"COV_TYPE must be {' or '.join(_COVARIANCE_SIZES)}, not {shown(kind)}"
    elif units and units != (length,) * 3 + (f"{length}/s",) * 3:
        fault = "COV_UNITS must be three of km and three of km/s, or the same in m"
    for row in section.rows:
        block = covariance_block(record, row, order, length, _COVARIANCE_SIZES.get(kind, 6))
        block.values["COV_REF_FRAME"], block.fault = frame, fault or block.fault
        yield block


def _units(record: Record, key: str) -> tuple[str, ...]:
    return tuple(record.text(key, "").lower().strip("[] ").replace(",", " ").split())


def _readable(records: list[Record]) -> list[Record]:
    return [record for record in records if not record.fault] or records
