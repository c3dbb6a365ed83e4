"""Element sets and separation states anywhere inside JSON.

CelesTrak and Space-Track serve a list of OMMs, SatNOGS the lines of a TLE under `tle0`, `tle1` and
`tle2`, and other services wrap either in objects of their own. So a TLE is known by the shape of
its lines, and an OMM by its keywords, whatever the keys above them are called.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from nlpmiom.files.decoding import plain
from nlpmiom.files.orbits.messages import kvn_records, xml_records
from nlpmiom.files.orbits.records import Record, normal_keyword
from nlpmiom.files.orbits.separation import DEPLOYMENT_KEYS, deployment_record
from nlpmiom.files.orbits.tle import TLE_LINE, tle_records
from nlpmiom.files.syntax import parse_json
from nlpmiom.model.table import escaped

_ELEMENTS = (
    *("EPOCH", "MEAN_MOTION", "ECCENTRICITY", "INCLINATION"),
    *("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"),
)
# What an OMM may state beside its elements, or in an object around them.
_SHARED = (
    *("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"),
    *("MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "BSTAR"),
)
# Keys are compared without their underscores, so that meanMotion is MEAN_MOTION.
_KEYWORDS = {key.replace("_", ""): key for key in (*_ELEMENTS, *_SHARED)}
_NAME_KEYS = ("TLE0", "TLELINE0", "LINE0", "OBJECTNAME", "SATNAME", "SATELLITENAME", "NAME")
# The parts of the standard's own nesting, and N2YO's, that describe the elements next to them.
_SIDE_TABLES = ("METADATA", "TLEPARAMETERS", "INFO")


def json_records(text: str) -> Iterator[Record]:
    """Yield a record for each TLE, OMM and deployment, at any depth."""
    return _records(parse_json(text), "", {})


def _records(node: Any, path: str, around: dict[str, str]) -> Iterator[Record]:
    """Search one value. `around` holds the keywords that the objects around it state."""
    if isinstance(node, dict):
        yield from _in_object(node, path, around)
    elif isinstance(node, str):
        yield from _in_text(node, path, around)
    elif isinstance(node, list) and all(isinstance(line, str) for line in node):
        yield from _in_text("\n".join(node), path, around)
    elif isinstance(node, list):
        for number, entry in enumerate(node, 1):
            yield from _records(entry, f"{path}[{number}]" if path else f"entry {number}", around)


def _in_object(node: dict[str, Any], path: str, around: dict[str, str]) -> Iterator[Record]:
    place = path or "entry 1"
    if any(normal_keyword(key) in DEPLOYMENT_KEYS for key in node):
        yield deployment_record(place, node.items())
        return
    for key, value in node.items():
        if isinstance(value, dict) and _squeezed(key) in _SIDE_TABLES:
            around = around | _shared(value)
    around = around | _shared(node)
    own = _element_set(place, node)
    own.values = around | {key: value for key, value in own.values.items() if value}
    elements = [key for key in _ELEMENTS if key in own.values]
    if len(elements) == len(_ELEMENTS):  # they have more digits than a TLE beside them
        yield own
        return
    lines = {key: plain(value).strip() for key, value in node.items() if _is_tle_line(value)}
    if len(lines) == 2:  # the keys of an object come in any order
        lines = dict(sorted(lines.items(), key=lambda pair: pair[1]))
    found = list(_in_text("\n".join(lines.values()), place, around))
    for key, value in node.items():
        if key not in lines:
            found += _records(value, f"{path}.{escaped(key[:40])}".lstrip("."), around)
    # With nothing better here, the message on what this set lacks is the useful one.
    yield from found or [own] * (len(elements) > 1 or "MEAN_MOTION" in elements)


def _in_text(value: str, path: str, around: dict[str, str]) -> Iterator[Record]:
    text = plain(value).strip()
    if re.match(r"CCSDS_O[MPEC]M_VERS *=", text):
        records = kvn_records(text)
    elif text.startswith("<") and re.search(r"<(\w+:)?(omm|opm|oem|ocm)\b", text[:1000]):
        records = xml_records(text)
    else:
        records = tle_records(text)
    for record in records:
        record.place = path or record.place
        if not record.values.get("OBJECT_NAME"):
            record.values["OBJECT_NAME"] = around.get("OBJECT_NAME", "")
        yield record


def _is_tle_line(value: Any) -> bool:
    line = plain(value).strip().upper() if isinstance(value, str) else ""
    return "\n" not in line and bool(TLE_LINE.match(line))


def _element_set(place: str, node: dict[str, Any]) -> Record:
    record = Record("OMM", place)
    for key, value in node.items():
        keyword = _KEYWORDS.get(_squeezed(key)) or normal_keyword(key)
        if value is not None and (keyword in _SHARED or not isinstance(value, dict | list)):
            record.add(keyword, str(value).strip())
    return record


def _shared(node: dict[str, Any]) -> dict[str, str]:
    texts = {
        _squeezed(key): str(value).strip()
        for key, value in node.items()
        if isinstance(value, str | int | float) and value != ""
    }
    shared = {key: texts[_squeezed(key)] for key in _SHARED if _squeezed(key) in texts}
    if name := next((texts[key] for key in _NAME_KEYS if key in texts), None):
        shared["OBJECT_NAME"] = name.removeprefix("0 ")
    return shared


@lru_cache(maxsize=1024)
def _squeezed(key: str) -> str:
    return "".join(key.upper().replace("_", " ").replace("-", " ").split())
