"""Bringing the problem in a stored plan or exported model up to the present format version.

A stored plan must verify under the constants and frames that it was made with. So wherever a
default has been corrected since, the migration writes the old value into the plan's problem.
"""

from collections.abc import Mapping
from typing import Any

from nlpmiom.astro.bodies import BUILT_IN
from nlpmiom.model.problem import Problem

FORMAT_VERSION = 3

_VERSION_1_J2 = {"mars": 1.96045e-3, "moon": 2.0330e-4, "venus": 4.458e-6}


def migrated(tables: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the tables of a plan or a model's legend in the present version.

    Tables of any other version, and malformed ones, are returned as they are for validation to
    judge.
    """
    version, problem = tables.get("format_version"), tables.get("problem")
    if version not in (1, 2) or isinstance(version, bool):
        return tables
    if isinstance(problem, Problem):
        problem = problem.to_dict()
    if not isinstance(problem, Mapping):
        return tables
    if version == 1:
        problem = _from_version_1(problem)
    return {**tables, "format_version": FORMAT_VERSION, "problem": _from_version_2(problem)}


def _from_version_2(problem: Mapping[str, Any]) -> Mapping[str, Any]:
    target = problem.get("target")
    if not isinstance(target, Mapping) or target.get("rendezvous"):
        return problem
    if not any(target.get(key) for key in ("source", "tle", "file")):
        return problem
    return {**problem, "target": {**target, "drifts": target.get("drifts") or False}}


def _from_version_1(problem: Mapping[str, Any]) -> Mapping[str, Any]:
    body, initial, target = (problem.get(key, {}) for key in ("body", "initial", "target"))
    if not all(isinstance(table, Mapping) for table in (body, initial, target)):
        return problem
    name = str(body.get("name", "earth")).strip().lower()
    old_body: dict[str, Any] = {"gravity": "point-mass"}
    if name in _VERSION_1_J2 and str(body.get("gravity")).strip().lower() == "j2":
        old_body["j2"] = _VERSION_1_J2[name]
    if name == "moon":
        old_body["periodic_terms"] = False
    if name == "earth" and initial.keys() & {"source", "tle", "file"}:
        target = {"frame": "gcrf", **target}
    given = {key: value for key, value in body.items() if value is not None}
    low_km = target.get("periapsis_altitude_km")
    if (
        name in BUILT_IN
        and isinstance(low_km, int | float)
        and low_km < BUILT_IN[name].atmosphere_km
    ):
        target = {"deorbit": False, **target}
    return {**problem, "body": old_body | given, "target": target}
