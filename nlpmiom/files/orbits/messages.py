"""The CCSDS orbit messages OMM, OPM, OEM and OCM (502.0-B), in keyword (KVN) and XML form.

They are read as flat keywords. A validating parser refuses what CelesTrak serves, whose headers
are empty, and nothing here depends on a header.
"""

import re
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

from nlpmiom.errors import InputError
from nlpmiom.files.orbits.comprehensive import SECTIONS, ocm_records
from nlpmiom.files.orbits.records import MAX_ROWS, STATE_KEYS, Entry, Record, Row, normal_keyword
from nlpmiom.files.orbits.tle import tidy_lines
from nlpmiom.model.table import shown
from nlpmiom.quantities import listed

_READ = ("OMM", "OPM", "OEM", "OCM")
_OTHER_MESSAGES = ("CDM", "TDM", "AEM", "APM", "ACM", "RDM")
_HEADER = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_MARKERS = ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP")
_OCM_MARKER = re.compile(rf"({'|'.join(SECTIONS)})_(START|STOP)")
_OCM_ELEMENTS = {"METADATA": "META", **{name: name for name in SECTIONS}}
# The date may have a blank in place of its T, and a zone after it.
_STATE_LINE = re.compile(r"(\S+(?: \d\d?:\S+)?(?: (?:Z|UTC)\b)?) *(.*)", re.IGNORECASE)
# An OPM with manoeuvres must state a mass, so ours state a false one where the problem has none.
_NO_MASS = "mass is a placeholder"
# Each manoeuvre must lower it, so they also do that for a craft with no engine.
_NO_ENGINE = "changes of mass are placeholders"
# Releases before 0.3.0 gave durations to burns that were planned as impulses, and said so.
_IMPULSIVE = "impulsive burns under"


def kvn_records(text: str) -> Iterator[Record]:
    """Yield a record for each OMM and OPM, and each segment of an OEM or OCM, in keyword form."""
    return _records(_kvn_entries(text))


def xml_records(text: str) -> Iterator[Record]:
    """Yield a record for each OMM and OPM, and for each segment of an OEM or OCM, in XML."""
    return _records(_xml_entries(text))


def _records(entries: Iterable[Entry | Row]) -> Iterator[Record]:
    kind, found = "", False
    for kind, place, body in _messages(entries):
        for record in ocm_records(place, body) if kind == "OCM" else _parts(kind, place, body):
            found = True
            yield record
    if kind == "OEM" and not found:
        raise InputError("is an OEM with no segment; is the file cut short?")
    if kind and not found:
        raise InputError(f"is a CCSDS {kind}; of those messages only {listed(_READ)} are read")


def _messages(entries: Iterable[Entry | Row]) -> Iterator[tuple[str, str, list[Entry | Row]]]:
    """Yield the kind, the place and the entries of each message."""
    kind, place, body, rows = "", "", list[Entry | Row](), 0
    for entry in entries:
        if (rows := rows + isinstance(entry, Row)) > MAX_ROWS:
            raise InputError(f"holds more than {MAX_ROWS} lines of ephemeris")
        if isinstance(entry, Entry) and (header := _HEADER.fullmatch(entry.key)):
            yield kind, place, body
            kind, place, body = header[1], entry.place, []
        else:
            body.append(entry)
    yield kind, place, body


def _parts(kind: str, place: str, body: list[Entry | Row]) -> Iterator[Record]:
    """Yield the record of an OMM or an OPM, or one for each segment of an OEM."""
    record, in_covariance = Record(kind, place) if kind in ("OMM", "OPM") else None, False
    for entry in body:
        if isinstance(entry, Row):
            _add_row(record, entry, in_covariance)
        elif kind == "OEM" and entry.key == "META_START":
            if record:
                yield record
            record, in_covariance = Record(kind, entry.place), False
        elif entry.key.startswith("COVARIANCE_"):
            in_covariance = entry.key == "COVARIANCE_START"
        elif record:
            _add_entry(record, entry, in_covariance and kind == "OEM")
    if record:
        yield record


def _add_entry(record: Record, entry: Entry, in_covariance: bool) -> None:
    place, key, value = entry
    if key == "COMMENT" and _NO_MASS in value.lower():
        record.values["MASS_IS_PLACEHOLDER"] = "yes"
    if key == "COMMENT" and _NO_ENGINE in value.lower():
        record.values["MASS_CHANGES_ARE_PLACEHOLDERS"] = "yes"
    if key == "COMMENT" and _IMPULSIVE in value.lower():
        record.values["BURNS_ARE_IMPULSES"] = "yes"
    if key.startswith(("COMMENT", "USER_DEFINED", "META_")):
        return
    if key == "MAN_EPOCH_IGNITION":
        record.manoeuvres.append(record.block(f"manoeuvre at {place}"))
    if in_covariance and (key == "EPOCH" or not record.covariances):
        record.covariances.append(record.block(f"covariance at {place}"))
    if in_covariance:
        record.covariances[-1].add(key, value)
    elif key.startswith("MAN_") and record.manoeuvres:
        record.manoeuvres[-1].add(key, value)
    else:
        record.add(key, value)


def _add_row(record: Record | None, row: Row, in_covariance: bool) -> None:
    if record is None:
        raise InputError(f"{row.place}: the states of an OEM must follow META_START")
    if in_covariance and not record.covariances:
        raise InputError(f"{row.place}: a covariance must start with its EPOCH")
    (record.covariances[-1] if in_covariance else record).rows.append(row)


def _kvn_entries(text: str) -> Iterator[Entry | Row]:
    kind, in_covariance = None, False
    for number, line in tidy_lines(text):
        place = f"line {number}"
        name, equals, value = line.partition("=")
        key = "" if line[0].isdigit() else normal_keyword(name)
        if header := _HEADER.fullmatch(key):
            kind, in_covariance = header[1], False
        if key.startswith("COMMENT"):
            yield Entry(place, "COMMENT", line)
        elif equals and kind is None:
            cause = (
                "CCSDS_OCM_VERS, CCSDS_OEM_VERS, CCSDS_OMM_VERS or CCSDS_OPM_VERS must come first"
            )
            raise InputError(f"{place}: {cause}")
        elif equals:
            yield Entry(place, normal_keyword(name), value.strip().strip('"'))
        elif kind == "OCM":
            yield Entry(place, key) if _OCM_MARKER.fullmatch(key) else _dated_row(place, line)
        elif kind not in _READ or (kind != "OEM" and key.startswith("META_")):
            continue
        elif kind == "OEM" and key in _MARKERS:
            in_covariance = key == "COVARIANCE_START"
            yield Entry(place, key)
        elif in_covariance:
            yield Row(place, "", line)
        elif kind == "OEM" and not key:
            yield _dated_row(place, line)
        else:
            wanted = "KEYWORD = value" + " or a date and a state" * (kind == "OEM")
            raise InputError(f"{place} must be {wanted}, not {shown(line)}")


def _dated_row(place: str, line: str) -> Row:
    parts = _STATE_LINE.match(line)
    return Row(place, parts[1], parts[2]) if parts else Row(place, "", "")


def _xml_entries(text: str) -> Iterator[Entry | Row]:
    if re.search(r"<(!doctype\s+)?html", text[:1000], re.IGNORECASE):
        raise InputError("is a web page, not an orbit file; the download may have failed")
    if "<!DOCTYPE" in text:  # its entities could expand without bound
        raise InputError("has a DOCTYPE, which a CCSDS message does not have")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    pending, kind, place, messages, segments, states = [root], "", "", 0, 0, 0
    sections = 0
    while pending:
        element = pending.pop()
        key = _tag(element)
        if key in (*_READ, *_OTHER_MESSAGES):
            kind, messages = key, messages + 1
            place = f"message {messages}"
            yield Entry(place, f"CCSDS_{key}_VERS")
        elif kind == "OCM" and key in _OCM_ELEMENTS:
            sections += 1
            yield from _xml_section(f"section {sections}", _OCM_ELEMENTS[key], element)
            continue
        elif kind == "OCM" and key.startswith("USER"):
            continue
        elif kind == "OEM" and key == "SEGMENT":
            segments, states = segments + 1, 0
            place = f"segment {segments}"
            yield Entry(place, "META_START")
        elif kind == "OEM" and key == "STATEVECTOR":
            states += 1
            yield _xml_row(f"{place}, state {states}", element)
            continue
        elif kind == "OEM" and key == "COVARIANCEMATRIX":
            yield Entry(place, "COVARIANCE_START")
            parts = sorted(element, key=lambda part: _tag(part) != "EPOCH")
            yield from (Entry(place, _tag(part), _value(part)) for part in parts)
            yield Entry(place, "COVARIANCE_STOP")
            continue
        elif value := _value(element):
            yield Entry(place, key, value)
        pending.extend(reversed(element))


def _xml_section(place: str, name: str, element: ElementTree.Element) -> Iterator[Entry | Row]:
    """Yield a section of an OCM as the keyword form has it."""
    yield Entry(place, f"{name}_START")
    lines = 0
    for part in element if name != "USER" else ():
        if _tag(part) == f"{name}LINE":
            lines += 1
            yield _dated_row(f"{place}, {name.lower()}Line {lines}", " ".join(_value(part).split()))
        else:
            yield Entry(place, _tag(part), _value(part))
    yield Entry(place, f"{name}_STOP")


def _xml_row(place: str, element: ElementTree.Element) -> Row:
    state = Record("OEM", place)
    for part in element:
        state.add(_tag(part), _value(part))
    if state.fault:
        raise state.error(state.fault)
    return Row(place, state.text("EPOCH"), " ".join(map(state.text, STATE_KEYS)))


def _tag(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2].upper().replace("-", "_")


def _value(element: ElementTree.Element) -> str:
    value, unit = (element.text or "").strip(), element.get("units", "").strip()
    return f"{value}[{unit}]" if value and unit else value
