"""Finding the places in a problem that a key such as `station[Berlin].altitude_m` names."""

import re
from typing import Any, NamedTuple

from nlpmiom.errors import InputError
from nlpmiom.model.problem import Problem
from nlpmiom.model.table import Table, spellings, unknown_key
from nlpmiom.model.tables.forces import RECORDED_DAYS
from nlpmiom.quantities import printable

# A name in brackets may hold anything, dots included.
_STEP = re.compile(r"([^.\[\]]+)(?:\[(.*)\])?(?:\.(.+))?", re.DOTALL)
_OPTIONAL_TABLES = ("target", "navigation", "spacecraft", "forces")
_VECTORS = ("position_km", "velocity_km_s", "covariance")
_MASKS = {"min_elevation_deg", "half_angle_deg"}
_NODES = {"raan_deg", "node_local_time"}
_ANOMALIES = {"true_anomaly_deg", "mean_anomaly_deg"}


class Place(NamedTuple):
    """A table, by the way to it from the top, and one of its keys as the user spelt it."""

    table: tuple[str | int, ...]
    key: str
    spelling: str

    @property
    def rivals(self) -> set[str]:
        """The keys that say the same thing, this one among them."""
        if self.key in _ANOMALIES:
            return _ANOMALIES
        if self.key in _NODES:
            return _NODES
        if self.key == "mask_file":
            return {"mask_deg", "mask_file"}
        return _MASKS if self.table[:1] == ("station",) and self.key in _MASKS else {self.key}

    def put(self, document: dict[str, Any], value: object) -> None:
        """Set this key in a problem's plain data, and remove any key that says the same."""
        table: Any = document
        for step in self.table:
            table = table[step]
        for key in self.rivals:
            table.pop(key, None)
        table[self.spelling] = value


def names_a_listed_table(key: str) -> bool:
    """Return whether a key is in a station's or a contact's table, which a file may hold."""
    return bool(re.match(r"\s*(station|contact)\s*[.\[]", key, re.IGNORECASE))


def places_of(problem: Problem, key: str) -> list[Place]:
    """Return the places in a problem that a key names.

    A list of tables with no name or number after it stands for all of them.
    """
    try:
        return _places(problem, key, ())
    except InputError as error:
        raise InputError(error.cause, printable(key[:120])) from None


def _places(table: Table, text: str, way: tuple[str | int, ...]) -> list[Place]:
    match = _STEP.fullmatch(text)
    if match is None:
        raise InputError("must be a key such as cost.uncertainty or station[1].latitude_deg")
    spelling, choice, rest = match[1].strip().lower(), match[2], match[3]
    accepted = spellings(type(table).model_fields)
    if spelling not in accepted:
        raise unknown_key(spelling, [*accepted, *(() if way or rest else _dotted(table))])
    key, *_ = accepted[spelling]
    inner = getattr(table, key)
    if key in _VECTORS:
        raise InputError("is a vector, which a sweep cannot vary; give elements or sigmas instead")
    if key in (*RECORDED_DAYS, "gravity_field"):
        raise InputError("is a record of data, which a sweep cannot vary")
    if key == "mask_deg":
        raise InputError(
            "is a list, which a sweep cannot vary; vary mask_file or min_elevation_deg"
        )
    if inner == () or (inner is None and key in _OPTIONAL_TABLES):
        raise InputError(f"the problem has no {key} table")
    if choice is not None and not isinstance(inner, tuple):
        raise InputError(f"{key} is not a list of tables, so it takes no [...]")
    if not isinstance(inner, Table | tuple):
        if rest:
            raise InputError(f"{key} is not a table")
        return [Place(way, key, spelling)]
    if not rest:
        raise InputError(f"is a table; name one of its keys, as in {key}.KEY")
    if isinstance(inner, Table):
        return _places(inner, rest, (*way, key))
    if choice is None and "." in rest:
        choice, _, rest = rest.rpartition(".")
    chosen = range(len(inner)) if choice is None else [_chosen(inner, key, choice)]
    return [place for k in chosen for place in _places(inner[k], rest, (*way, key, k))]


def _dotted(problem: Table) -> list[str]:
    """Return the keys inside a problem's tables, for a user who left the table's name out."""
    return [
        f"{name}.{key}"
        for name, inner in problem
        for table in (inner[:1] if isinstance(inner, tuple) else [inner])
        if isinstance(table, Table)
        for key in spellings(type(table).model_fields)
    ]


def _chosen(tables: tuple[Table, ...], kind: str, choice: str) -> int:
    """Return the index of the table that `choice` names, by its number from 1 or by its name."""
    choice = choice.strip()
    if re.fullmatch(r"[0-9]{1,4}", choice) and 1 <= int(choice) <= len(tables):
        return int(choice) - 1
    names = [getattr(table, "name", None) or getattr(table, "observer", "") for table in tables]
    wanted = choice.strip("\"'")
    alike = [k for k, name in enumerate(names) if name and name.casefold() == wanted.casefold()]
    if wanted in names or len(alike) == 1:
        return names.index(wanted) if wanted in names else alike[0]
    listed = ", ".join(f"{k} ({name})" if name else str(k) for k, name in enumerate(names[:20], 1))
    raise InputError(printable(f"there is no such {kind}; there are: {listed}"))
