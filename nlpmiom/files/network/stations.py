"""Stations from CSV or GeoJSON."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from nlpmiom.errors import InputError
from nlpmiom.files.lines import on_line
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
)
from nlpmiom.model.problem import MAX_OBSERVERS
from nlpmiom.model.table import shown
from nlpmiom.model.tables.observers import Station

_DEGREES = "(deg|degrees)?"
_KM = {"km": 1.0, "m": 1e-3, "metres": 1e-3, "meters": 1e-3, "ft": 3.048e-4, "feet": 3.048e-4}
_HEIGHT = "(altitude|alt|height|elevation|elev)"
_COLUMNS = {
    "name": ["name|(ground)?station(name)?|observer", "site(name)?|title", "(station)?(id|code)"],
    "latitude": [f"(latitude|lat){_DEGREES}"],
    "longitude": [f"(longitude|long|lon|lng){_DEGREES}"],
    "height": [f"{_HEIGHT}({'|'.join(_KM)})?"],
    "mask": [
        f"(min(imum)?(elevation|elev|el|horizon)(angle)?|(elevation)?mask(angle)?){_DEGREES}",
        "elevation(deg|degrees)",
    ],
    "mask_file": ["maskfile"],
    "on": ["on"],
}
_IN_DEGREES = ("deg", "degree", "degrees", "\N{DEGREE SIGN}")
_SUMMARY = re.compile(r"(grand )?totals?|sum|average", re.IGNORECASE)  # that a spreadsheet adds
_PART = r"(\d+(?:[.,]\d+)?)"
# Degrees, perhaps with minutes and seconds, and a sign or a hemisphere.
_ANGLE = re.compile(
    rf"([-+\u2212NSEW]?) ?{_PART}(?:[\xb0\xba: ] ?(?:{_PART}(?:['\u2032\u2019: ] ?"
    rf"(?:{_PART}(?:[\"\u2033\u201d]|'')?)?)?)?)? ?([NSEW]?)"
)


def stations_in(text: str, taken: Iterable[str]) -> tuple[list[Station], list[str]]:
    """Return the stations in a file's text, and warnings about what was assumed.

    `taken` holds the names that the problem's other observers have.
    """
    stations: list[Station] = []
    names, warnings = set(taken), dict[str, None]()
    for row in _rows(text):
        if len(stations) == MAX_OBSERVERS:
            raise InputError(f"has more than the {MAX_OBSERVERS} stations that are allowed")
        if (name := row.get("name")) and _SUMMARY.fullmatch(name.text):
            raise InputError(
                f"line {row.line}: {shown(name.text)} is not a station; remove that row"
            )
        with on_line(row.line):
            station, assumed = _station(row)
            if station.name in names:
                raise InputError(f"two observers are called {shown(station.name)}")
        names.add(station.name)
        stations.append(station)
        warnings |= dict.fromkeys(assumed)
    if not stations:
        raise InputError("holds no stations")
    return stations, list(warnings)


def _rows(text: str) -> Iterable[Row]:
    if not is_json(text):
        rows = csv_rows(text.split("\n"), _COLUMNS, lambda has: {"latitude", "longitude"} <= has)
        if rows is None:
            raise InputError(
                "has no header that names the columns; they are name, latitude and longitude, and "
                "perhaps altitude_m and min_elevation_deg"
            )
        return rows
    data = json_with_lines(text)
    if isinstance(data, list):
        return json_rows(data, _COLUMNS)
    features = members(data)[0].get("features", [data])
    return _features(features if isinstance(features, list) else [features])


def _features(features: list[object]) -> Iterator[Row]:
    """Yield GeoJSON's points, whose coordinates are longitude, latitude and a height in metres."""
    for feature in features:
        named, line = members(feature)
        with on_line(line):
            geometry = members(named.get("geometry") or {})[0]
            place = geometry.get("coordinates")
            if geometry.get("type") != "Point" or not isinstance(place, list) or len(place) < 2:
                raise InputError("a station must be a GeoJSON feature whose geometry is a Point")
            (row,) = json_rows([named.get("properties") or {}], _COLUMNS)
        headings = {"longitude": "longitude", "latitude": "latitude", "height": "height_m"}
        for (field, heading), value in zip(headings.items(), place, strict=False):
            # Many programs write a height of zero where they have none.
            if value or field != "height":
                row.cells[field] = [Cell(str(value), heading)]
        if not row.get("name") and "id" in named:
            row.cells["name"] = [Cell(str(named["id"]), "id")]
        yield row._replace(line=line)


def _station(row: Row) -> tuple[Station, list[str]]:
    keys: dict[str, Any] = {
        "name": row.require("name").text,
        "latitude_deg": _angle(row.require("latitude"), "NS"),
        "longitude_deg": _angle(row.require("longitude"), "EW"),
        **{key: cell.text for key in ("mask_file", "on") if (cell := row.get(key))},
    }
    # A column called "elevation" is a mask or a height, by its unit.
    angles = [cell for cell in row.cells.get("height", ()) if cell.note in _IN_DEGREES]
    heights = [cell for cell in row.cells.get("height", ()) if cell not in angles]
    if mask := row.get("mask") or next(iter(angles), None):
        keys["min_elevation_deg"] = _angle(mask, "")
    if not heights:
        return Station(**keys), []
    height, heading = heights[0], shown(heights[0].heading)
    unit = height.note or re.sub(f"^{_HEIGHT}", "", compact(height.heading))
    if (unit and unit not in _KM) or (
        compact(height.heading) == "elevation" and not (unit or mask)
    ):
        raise InputError(f"call the column {heading} altitude_m, altitude_km or min_elevation_deg")
    if unit != "km" and re.fullmatch(r"[1-9],\d{3}", height.text):
        raise InputError(f"the comma in {shown(height.text)} may mark thousands or decimals")
    keys["altitude_km"] = _value(height) * _KM[unit or "m"]
    return Station(**keys), [f"the column {heading} has no unit, so metres are assumed"] * (
        not unit
    )


def _angle(cell: Cell, hemispheres: str) -> float:
    """Return an angle in degrees. The second of the two `hemispheres` is the negative one."""
    if re.search(r"rad|\bw(est)?\b", cell.note):
        raise InputError("must be in degrees, counted north and east", shown(cell.heading))
    match = _ANGLE.fullmatch(cell.text.upper())
    if not match:
        return _value(cell)
    before, *parts, after = match.groups()
    sizes = [decimal(part) for part in parts if part]
    if (
        (before and after)
        or before + after not in f"-+\u2212{hemispheres}"
        or max(sizes[1:] or [0]) >= 60
    ):
        raise InputError(f"{shown(cell.text)} is not such an angle", shown(cell.heading))
    size = sum(part / 60**k for k, part in enumerate(sizes))
    return -size if before + after in ("-", "\u2212", "S", "W") else size


def _value(cell: Cell) -> float:
    try:
        return decimal(cell.text)
    except ValueError as error:
        raise InputError(str(error), shown(cell.heading)) from None
