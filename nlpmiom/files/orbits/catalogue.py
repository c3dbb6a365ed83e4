"""The records in an orbit file of any format, and the choice of one."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from itertools import islice

from nlpmiom.errors import InputError
from nlpmiom.files.orbits.ephemeris import span_of
from nlpmiom.files.orbits.gpredict import gpredict_records
from nlpmiom.files.orbits.messages import kvn_records, xml_records
from nlpmiom.files.orbits.nested import json_records
from nlpmiom.files.orbits.records import Record, normal_keyword, normal_name
from nlpmiom.files.orbits.separation import report_records, yaml_records
from nlpmiom.files.orbits.stk import stk_records
from nlpmiom.files.orbits.tle import TLE_LINE, tidy_lines, tle_records
from nlpmiom.model.table import shown

MAX_RECORDS = 200_000
_LISTED = 12


@lru_cache(maxsize=4)
def records_in(text: str) -> tuple[Record, ...]:
    """Return the records in a file. Its content tells the format: extensions are not settled."""
    records = tuple(islice(_records(text), MAX_RECORDS + 1))
    if len(records) > MAX_RECORDS:
        raise InputError(f"holds more than {MAX_RECORDS} orbits")
    if not records:
        start = shown(text.strip().partition("\n")[0])
        cause = "is no ephemeris or separation state, and holds no TLE, OMM or OPM"
        raise InputError(f"{cause}; it starts with {start}")
    return records


def choose(records: Iterable[Record], wanted: str | None, epoch: datetime | None) -> Record:
    """Return the wanted object's record that is nearest to the epoch.

    With no epoch it is the latest record, or the first segment of an ephemeris.
    """
    objects: dict[str, list[Record]] = {}
    for record in records:
        objects.setdefault(record.identity, []).append(record)
    found = list(objects.values())
    if wanted:
        key = _key(wanted)
        found = [own for own in found if any(key in map(_key, r.names) for r in own)]
        if not found:
            # Near misses first, since a catalogue is too long to list.
            near = sorted(objects.values(), key=lambda own: key not in _key(own[-1].label))
            raise InputError(f"has no object {shown(wanted)}; it holds {_listed(near)}")
    if len(found) > 1:
        called = f" called {shown(wanted)}" if wanted else ""
        raise InputError(
            f"holds {len(found)} objects{called}; choose one by name or number with "
            f"object = ...: {_listed(found)}"
        )
    # Of two that fit as well, the later in the file is a correction, or follows a manoeuvre.
    own = found[0][::-1]
    if epoch is not None:
        chosen = min(own, key=lambda record: _distance_s(record, epoch))
    else:
        pick = min if all(record.is_ephemeris for record in own) else max
        chosen = pick(own, key=lambda record: span_of(record)[0])
    if chosen.fault:
        raise chosen.error(chosen.fault)
    return chosen


def _distance_s(record: Record, epoch: datetime) -> float:
    start, stop = span_of(record)
    return max(start.seconds_after(epoch), -stop.seconds_after(epoch), 0.0)


def _key(name: str) -> str:
    """Return one spelling for each way of writing a name, a number or a designator."""
    key = normal_name(unicodedata.normalize("NFKC", name))
    if re.fullmatch(r"[A-HJ-NP-Z]\d{4}", key, re.ASCII):
        from sgp4.alpha5 import from_alpha5

        return str(from_alpha5(key))
    return re.sub(r"^\d\d(\d\d)-(\d{3}[A-Z]{1,3})$", r"\1\2", key).lstrip("0")


def _listed(objects: list[list[Record]]) -> str:
    more = f"; and {len(objects) - _LISTED} more" if len(objects) > _LISTED else ""
    return "; ".join(own[-1].label for own in objects[:_LISTED]) + more


def _records(text: str) -> Iterator[Record]:
    if text.lstrip().startswith("<"):
        return xml_records(text)
    if re.match(r'\s*(\{|\[\s*[\[{\]"])', text):
        return json_records(text)
    for _, line in islice(tidy_lines(text), 1000):
        upper = line.upper()
        if upper.startswith(("{", "[{")) or upper == "[":
            return json_records(text)  # for the message on what comes before it
        if TLE_LINE.match(upper):
            return tle_records(text)
        if re.match(r"TLE[12] *=", upper):
            return gpredict_records(text)
        if re.match(r"STK\.V\.\d|BEGIN +EPHEMERIS", upper):
            return stk_records(text)
        if re.match(r"(CCSDS_\w+|OBJECT_NAME|EPOCH) *=", upper):
            return kvn_records(text)
        if re.match(r"""(- +)?["']?(DEPLOYMENTS|R_ECEF_M|V_ECEF_M_PER_S)["']? *:""", upper):
            return yaml_records(text)
        if re.match(r"UTC +TIME +OF +CURRENT +STATE|ECEF *\(X", upper):
            return report_records(text)
        if _is_csv_header(upper):
            return _csv_records(text)
    return iter(())


def _is_csv_header(line: str) -> bool:
    return "EPOCH" in line and bool(re.search("MEAN[ _-]MOTION|ECCENTRICITY", line))


def _csv_records(text: str) -> Iterator[Record]:
    header: list[str] = []
    found = False
    for number, line in enumerate(text.split("\n"), 1):
        is_header = _is_csv_header(line.upper())
        if is_header:
            delimiter = max(",;\t|", key=line.count)
        elif not header or line.startswith("#"):
            continue
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"line {number} is not valid CSV: {error}") from None
        if is_header:
            header = cells
            width = max(k for k, name in enumerate(header, 1) if name.strip())
            continue
        record = Record("OMM", f"line {number}")
        for key, value in zip(header, cells, strict=False):
            if key.strip():
                record.add(normal_keyword(key), value.strip())
        if len(cells) < width or "".join(cells[len(header) :]).strip():
            record.fault = f"has {len(cells)} cells, and the header has {width}"
        # A row with no year in it is blank, or holds units, totals or a footnote.
        if re.search(r"\d{4}", record.text("EPOCH", "") + record.text("OBJECT_ID", "")):
            found = True
            yield record
    if not found:
        raise InputError("has the header of an OMM table, and no row with an EPOCH")
