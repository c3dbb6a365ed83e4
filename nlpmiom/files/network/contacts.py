"""Booked contacts from CSV, a report of GMAT or STK, AWS Ground Station's list, or SatNOGS."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta

from nlpmiom.errors import InputError
from nlpmiom.files.lines import on_line
from nlpmiom.files.network.blocks import blocks_in
from nlpmiom.files.network.craft import CraftNames
from nlpmiom.files.network.rows import (
    Cell,
    Row,
    compact,
    csv_rows,
    decimal,
    is_json,
    json_rows,
    json_with_lines,
    members,
    split_lines,
)
from nlpmiom.model.epoch import parse_epoch
from nlpmiom.model.table import shown
from nlpmiom.model.tables.contacts import MAX_CONTACTS, Contact, ObserverNames
from nlpmiom.quantities import counted

_UTC = "(utcg?|gmt|z)?"
_START, _END = "(contact|pass)?(start|begin|aos|rise|from)", "(contact|pass)?(end|stop|los|set|to)"
_COLUMNS = {
    "observer": [
        "observer",
        "(ground)?station(name)?",
        "(site|facility|antenna|gs|location)(name)?",
        "((ground)?station|site|antenna|gs)(id|code)",
        "name",
    ],
    "station": ["(ground)?station(name|id|code)?"],
    "start": [f"{_START}(date)?(time)?{_UTC}(?<!date)", f"{_START}date{_UTC}"],
    "end": [f"{_END}(date)?(time)?{_UTC}(?<!date)", f"{_END}date{_UTC}"],
    "start date": [f"{_START}date{_UTC}"],
    "end date": [f"{_END}date{_UTC}"],
    "date": [f"(date|day){_UTC}"],
    "duration": ["(duration|length)(s|sec|seconds|min|minutes|h|hours)?"],
    "zone": ["(time)?zone|tz|timesystem|timescale"],
    "status": ["(contact|booking)?(status|state)", "booked|scheduled|confirmed|vettedstatus"],
    "craft": ["norad(cat)?id|satellitearn", "(satellite|spacecraft)(name|id)?|satid|tle0"],
    "access": ["access"],
}
_BOOKED = {
    *("scheduled", "prepass", "pass"),  # AWS Ground Station
    *("future", "good", "bad", "unknown"),  # SatNOGS, which rates what it has recorded
    *("booked", "confirmed", "reserved", "accepted", "approved", "active", "ok", "yes", "true"),
}
_NOT_BOOKED = re.compile(
    r"available|scheduling|postpass|completed|(aws)?(cancel+(ed|ing)|failed)(toschedule)?"
    r"|requested|pending|tentative|rejected|denied|declined|deleted|no|false"
)
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc)?", re.IGNORECASE)
_UNIX_TIME = re.compile(r"[1-4]\d{9}(\.\d*)?|[1-4]\.\d+e\+?0?9", re.IGNORECASE)
_ZONE = re.compile(
    r"(?!yy|dd|mm|hh|iso|unix|epoch|utcgregorian$)[a-z][a-z /_]+([+-][\d:]+)?|[+-][\d:]+"
)
_TWO_TIMES = re.compile(r"\d:\d\d:\d\d.*\d:\d\d:\d\d")
_LONGEST_OVERNIGHT = timedelta(hours=12)
_STRANGERS_NAMED = 5


def contacts_in(
    text: str, names: ObserverNames, craft: CraftNames
) -> tuple[list[Contact], list[str]]:
    """Return the craft's booked contacts in a file's text, and warnings about what was left out."""
    rows, warnings = _listed(text) if is_json(text) else (_tabled(text, names), [])
    booked, notes = _booked(rows, craft)
    warnings += notes
    contacts: list[Contact] = []
    strangers: dict[str, list[int]] = {}
    for row in booked:
        with on_line(row.line):
            start, end = _period(row)
            spelling = _observer(row, names)
            contact = Contact(observer=names.find(spelling) or spelling, start=start, end=end)
        if names.find(spelling):
            contacts.append(contact)
        else:
            strangers.setdefault(spelling, []).append(row.line)
    for spelling, lines in list(strangers.items())[:_STRANGERS_NAMED]:
        cause = f"line {lines[0]}: {names.unknown(spelling)}"
        if not contacts:
            raise InputError(cause)
        warnings.append(f"{cause}; {counted(len(lines), 'booking')} of it cannot be used")
    if (more := len(strangers) - _STRANGERS_NAMED) > 0:
        warnings.append(f"the bookings of {counted(more, 'more unknown station')} cannot be used")
    return contacts, warnings


def _listed(text: str) -> tuple[Iterable[Row], list[str]]:
    """Return the rows of a JSON list, and a warning if it is only one page of an answer."""
    data = json_with_lines(text)
    if isinstance(data, list):
        return json_rows(data, _COLUMNS), []
    named = {compact(key): value for key, value in members(data)[0].items()}
    lists = map(named.get, ("contactlist", "contacts", "contact", "results", "observations"))
    records = next((found for found in lists if isinstance(found, list)), [data])
    return json_rows(records, _COLUMNS), [
        f"its {key} shows that it is one page of a longer list, so later bookings are missing"
        for key in ("nextToken", "next")
        if named.get(key.lower())
    ]


def _tabled(text: str, names: ObserverNames) -> Iterator[Row]:
    """Yield the rows of each table in a text, with what its titles say and its columns do not."""
    blocks = list(blocks_in(text, names))
    for block in blocks:
        rows = csv_rows(block.lines, _COLUMNS, _is_header, block.first_line)
        if rows is None and (len(blocks) == 1 or any(map(_TWO_TIMES.search, block.lines))):
            rows = _without_header(block.lines, block.first_line)
        titles = {"observer": block.observer, "craft": block.craft}
        titled = {field: [Cell(name, field)] for field, name in titles.items() if name}
        firsts = 0
        for row in rows or ():
            firsts += (access := row.get("access")) is not None and access.text == "1"
            if firsts > 1 and "observer" not in row.cells:
                raise InputError(
                    f"line {row.line}: a second table of accesses begins, and nothing says whose "
                    "it is; save STK's report as text, or add a column called station"
                )
            yield Row(row.line, titled | row.cells)


def _is_header(fields: set[str]) -> bool:
    return "start" in fields and bool(fields & {"end", "duration"})


def _without_header(lines: list[str], first_line: int) -> Iterator[Row]:
    """Yield the rows of a file whose three columns are the observer, the start and the end."""
    delimiter = max(",;\t", key="".join(lines).count)
    for k, (line, cells) in enumerate(split_lines(lines, delimiter, first_line)):
        if not k and not (len(cells) == 3 and _is_date(cells[1])):
            raise InputError(
                f"has no header above line {line} that names the columns; they are observer (or "
                "station), start and end"
            )
        pairs = zip(("observer", "start", "end"), cells, strict=False)
        yield Row(line, {field: [Cell(cell, field)] for field, cell in pairs if cell})


def _is_date(text: str) -> bool:
    return bool(re.search(r"\d{4}.*\d:\d\d", text))


def _is_booked(row: Row) -> bool:
    if (status := row.get("status")) is None or compact(status.text) in _BOOKED:
        return True
    if _NOT_BOOKED.fullmatch(compact(status.text)):
        return False
    raise InputError(
        f"line {row.line}: the status {shown(status.text)} is not known; write scheduled for a "
        "contact that is booked, and cancelled for one that is not"
    )


def _booked(rows: Iterable[Row], craft: CraftNames) -> tuple[list[Row], list[str]]:
    """Return the rows that are booked for the craft, and any warning about whose they are."""
    booked: list[Row] = []
    others: list[Row] = []
    own, too_many = 0, InputError(f"has more than the {MAX_CONTACTS:,} contacts that are allowed")
    for row in rows:
        if not _is_booked(row):
            others.append(row)
            continue
        booked.append(row)
        # Counting now spares the rest of a file that is far too long.
        own += "craft" not in row.cells or craft.owns(row)
        if own > MAX_CONTACTS:
            raise too_many
    if not booked:
        if not others:
            raise InputError("holds no contacts")
        status = shown(others[0].require("status").text)
        raise InputError(f"holds no contact that is booked: line {others[0].line} is {status}")
    booked, warnings = craft.choose(booked, others)
    if len(booked) > MAX_CONTACTS:
        raise too_many
    return booked, warnings


def _observer(row: Row, names: ObserverNames) -> str:
    """Return the row's observer as it is spelt. SatNOGS gives both a name and a number."""
    if "observer" not in row.cells and len(names.names) == 1:
        return names.names[0]
    if "station" in row.cells:
        # Beside a station, SatNOGS's observer is the user who booked, and a name is the pass's.
        cells = [c for c in row.cells["observer"] if compact(c.heading) not in ("observer", "name")]
        row = Row(row.line, {"observer": cells})
    first = row.require("observer")
    named = [cell for cell in row.cells["observer"] if not cell.text.isdigit()]
    numbered = [cell for cell in row.cells["observer"] if cell.text.isdigit()]
    known = (cell for cell in (*named, *numbered) if names.find(cell.text))
    return next(known, named[0] if named else first).text


def _period(row: Row) -> tuple[datetime, datetime]:
    start = _instant(row, "start", row.get("start date") or row.get("date"))
    if "end" not in row.cells and "duration" in row.cells:
        return start, start + _duration(row.require("duration"))
    end = _instant(row, "end", row.get("end date") or row.get("date") or row.get("start date"))
    undated = _TIME_OF_DAY.fullmatch(row.require("end").text) and not row.get("end date")
    overnight = end + timedelta(days=1)
    return start, overnight if undated and overnight - start < _LONGEST_OVERNIGHT else end


def _instant(row: Row, field: str, day: Cell | None) -> datetime:
    cell = row.require(field)
    text = cell.text
    if _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(float(text), UTC)
    if day and _TIME_OF_DAY.fullmatch(text):
        text = f"{day.text} {text}"
    try:
        instant = parse_epoch(text)
    except ValueError as error:
        raise InputError(str(error), field) from None
    if not re.search(r"\d:\d\d|\dT\d{4}", text, re.IGNORECASE):
        raise InputError(f"{shown(text)} has no time of day", field)
    zone = stated.text if (stated := row.get("zone")) else cell.note
    if not _ZONE.fullmatch(zone.lower()) or re.search(
        r"(z|utcg?|gmt|:\d\d ?[+-][\d:]+)$", text, re.I
    ):
        return instant
    with contextlib.suppress(ValueError):
        return parse_epoch(f"{instant:%Y-%m-%dT%H:%M:%S.%f} {zone}")
    raise InputError(f"is in {shown(zone)}; give UTC, or an offset such as +01:00", field)


def _duration(cell: Cell) -> timedelta:
    if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d):([0-5]\d(?:\.\d+)?)", cell.text):
        return timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=float(clock[3]))
    unit = cell.note or re.sub("duration|length", "", compact(cell.heading))
    if unit not in _SECONDS:
        raise InputError("has no unit; call the column duration_s or duration_min", "duration")
    seconds = decimal(cell.text) * _SECONDS[unit]
    if not 0 < seconds < 1e9:
        raise InputError(f"must be above 0 and under 30 years, not {shown(cell.text)}", "duration")
    return timedelta(seconds=seconds)
