"""Problem and plan files."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nlpmiom.errors import InputError
from nlpmiom.files.disk import PathLike, located, read_text
from nlpmiom.files.lines import with_line
from nlpmiom.files.reading import read_named_files
from nlpmiom.files.syntax import parse_json, parse_toml
from nlpmiom.model.migration import FORMAT_VERSION
from nlpmiom.model.problem import Problem, orbit_keys, orbits_of, stated_keys
from nlpmiom.model.results.plan import Plan
from nlpmiom.model.table import escaped, shown
from nlpmiom.model.tables.contacts import MAX_CONTACTS, MAX_OUTAGES

# Twice a plan with the most burns, observers, contacts and points of masks allowed.
MAX_DOCUMENT_BYTES = 30_000_000
_ORBIT_FILE = re.compile(
    r'(?:^|")1 [ \w]{5}[UCS ] .{50}|^CCSDS_\w+_VERS|<(?:omm|opm|oem|ocm)\b|\bMEAN_MOTION\b'
    r"|\br_ecef_m\b|^ *ECEF \(X,Y,Z\)|^TLE1=|^stk\.v\.",
    re.MULTILINE,
)
_PROBLEM_TABLE = re.compile(r'[\["](?:initial|target)[\]"]', re.IGNORECASE)
# The key that each contact and outage has. A comment is matched so that what it holds is not.
_END_KEY = re.compile(r"""#.*|([Ee][Nn][Dd])["']? *[=:]""")


def read_problem(path: PathLike) -> Problem:
    """Return the problem in a TOML or JSON file, with the paths that it names made absolute.

    A message about a key ends with that key's line.
    """
    text = read_text(path, MAX_DOCUMENT_BYTES)
    _check_periods_counted(text)
    data = _table_in(text, path, 'name it in a problem, as file = "..." under [initial]')
    if _keys(data) & {"format_version", "burns"} and "initial" not in _keys(data):
        raise InputError("is a plan, where a problem is wanted", escaped(path))
    try:
        problem = _located(Problem(**data), path)
        read_named_files(problem)  # so that a bad file shows now
    except InputError as error:
        raise with_line(error, text, _is_json(text, path), Path(path).name) from None
    return problem


def read_plan(path: PathLike) -> Plan:
    """Return the plan in a JSON file, which is not flown. A newer format is refused."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    data = _table_in(text, path, "give the plan file, which solve writes with -o plan.json")
    version = data.get("format_version")
    if isinstance(version, str) and re.fullmatch("[0-9]{1,9}", version):
        version = data["format_version"] = int(version)
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"is {shown(version)}, and this nlpmiom reads only {FORMAT_VERSION}; upgrade nlpmiom",
            "format_version",
        )
    if _keys(data) & {"initial", "target"} and "burns" not in _keys(data):
        cause = "is a problem, where a plan is wanted; solve it first, with -o plan.json"
        raise InputError(cause, escaped(path))
    plan = Plan(**data)
    # A plan that another program wrote may still name a TLE or a file.
    return plan.model_copy(update={"problem": read_named_files(_located(plan.problem, path))[0]})


def plan_json(plan: Plan) -> str:
    """Return the text of a plan file."""
    return json.dumps(plan.to_dict(), indent=2) + "\n"


def problem_text(problem: Problem, path: PathLike) -> str:
    """Return the text of a problem file at `path`, with orbit files named relative to that."""

    def relative(file: str) -> str:
        try:
            return Path(os.path.relpath(Path(file).resolve(), _folder(path))).as_posix()
        except ValueError:  # on another drive
            return file

    tables = stated_keys(_with_files(problem, relative))
    tables = {key: value for key, value in tables.items() if value not in ("", [])}
    if Path(path).suffix.lower() == ".json":
        return json.dumps(tables, indent=2) + "\n"
    import tomli_w

    return tomli_w.dumps(tables, multiline_strings=True)


def _check_periods_counted(text: str) -> None:
    """Refuse far too many contacts before the text is parsed, which would take many seconds."""
    count = sum(map(bool, _END_KEY.findall(text)))
    if count > MAX_CONTACTS + MAX_OUTAGES:
        raise InputError(
            f"the problem has {count:,} contacts and outages; the most is {MAX_CONTACTS:,} "
            f"contacts and {MAX_OUTAGES:,} outages",
            "contact",
        )


def _is_json(text: str, path: PathLike) -> bool:
    return text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"


def _table_in(text: str, path: PathLike, advice: str) -> dict[str, Any]:
    """Return the keys of a TOML or JSON text. `advice` is for one that is an orbit file."""
    try:
        data = parse_json(text) if _is_json(text, path) else parse_toml(text)
        if not isinstance(data, dict):
            raise InputError(f"must hold one table of keys, not {shown(data)}")
        if not data:
            raise InputError("the file holds no keys")
        if {"epoch", "ref_frame"} <= _keys(data) or _keys(data) & {"mean_motion", "tle1"}:
            raise InputError("has the keys of an orbit file")
    except InputError as error:
        cause = error.cause
        if _ORBIT_FILE.search(text) and not _PROBLEM_TABLE.search(text):
            cause = f"is an orbit file; {advice}"
        raise InputError(cause, escaped(path)) from None
    return data


def _keys(data: dict[str, Any]) -> set[str]:
    return {key.strip().lower() for key in data}


def _folder(path: PathLike) -> Path:
    return Path(path).parent.resolve()


def _located(problem: Problem, path: PathLike) -> Problem:
    return _with_files(problem, lambda file: located(file, _folder(path)))


def _with_files(problem: Problem, change: Callable[[str], str]) -> Problem:
    orbits = {
        table: orbit.model_copy(update={"file": change(orbit.file)}) if orbit.file else orbit
        for table, orbit in orbits_of(problem).items()
    }
    forces = problem.forces
    for key in ("gravity_file", "space_weather_file"):
        if forces and (file := getattr(forces, key)):
            forces = forces.model_copy(update={key: change(file)})
    stations = tuple(
        one.model_copy(update={"mask_file": change(one.mask_file)}) if one.mask_file else one
        for one in problem.station
    )
    lists = {
        key: change(file)
        for key in ("stations_file", "contacts_file")
        if (file := getattr(problem, key))
    }
    changed = {**orbit_keys(orbits), "forces": forces, "station": stations, **lists}
    return problem.model_copy(update=changed)
