"""The mass, the areas and the coefficients that an orbit file states of its object."""

import math
from datetime import datetime

from nlpmiom.errors import InputError
from nlpmiom.files.orbits.manoeuvres import mass_at_epoch
from nlpmiom.files.orbits.records import Record
from nlpmiom.model.tables.forces import Forces, surface_force
from nlpmiom.model.tables.orbit import Orbit, is_drifting
from nlpmiom.model.tables.spacecraft import Spacecraft

_SAME_MASS = 1e-3  # as a share, which allows for a mass that was typed with fewer digits
# For each force, the file's keyword for each of its keys.
_SURFACES = {
    "drag": {"area_m2": "DRAG_AREA", "drag_coefficient": "DRAG_COEFF"},
    "radiation_pressure": {
        "radiation_area_m2": "SOLAR_RAD_AREA",
        "reflectivity": "SOLAR_RAD_COEFF",
    },
}


def completed_craft(
    record: Record, craft: Spacecraft | None, forces: Forces | None, epoch: datetime
) -> tuple[Spacecraft | None, list[str]]:
    """Return the spacecraft with what it needs and lacks taken from a record, and notes on that."""
    taken = {} if craft and craft.area_m2 else _surface(record, forces, craft)
    if (craft.mass_kg is None if craft else taken) and _has_mass(record):
        taken["mass_kg"] = mass_at_epoch(record, epoch)
    notes = _notes("spacecraft", taken) + _mass_passed_over(record, craft, epoch)
    if not taken:
        return craft, notes
    stated = craft.model_dump(exclude_unset=True) if craft else {}
    return _checked(record, stated | taken), notes


def completed_object(
    record: Record, target: Orbit, forces: Forces | None, epoch: datetime
) -> tuple[Orbit, list[str]]:
    """Return a target's table with its object's own mass and area, if the record has both."""
    if not is_drifting(target) or target.area_m2 or not (target.mass_kg or _has_mass(record)):
        return target, []
    taken = _surface(record, forces, target)
    if not taken:
        return target, []
    if not target.mass_kg:
        taken["mass_kg"] = mass_at_epoch(record, epoch)
    _checked(record, taken)
    return target.model_copy(update=taken), _notes("target", taken)


def _mass_passed_over(record: Record, craft: Spacecraft | None, epoch: datetime) -> list[str]:
    """Return a note if the problem's mass is used, and the record has another."""
    if not (craft and craft.mass_kg and _has_mass(record)):
        return []
    try:
        mass_kg = mass_at_epoch(record, epoch)
    except InputError:  # a mass that is not needed need not be readable
        return []
    if math.isclose(mass_kg, craft.mass_kg, rel_tol=_SAME_MASS):
        return []
    return [
        f"gives a mass of {mass_kg:.6g} kg, but spacecraft.mass_kg = {craft.mass_kg:.6g} is used; "
        "leave that key out to use the file's"
    ]


def _has_mass(record: Record) -> bool:
    return bool(record.values.get("MASS")) and "MASS_IS_PLACEHOLDER" not in record.values


def _surface(
    record: Record, forces: Forces | None, table: Spacecraft | Orbit | None
) -> dict[str, float]:
    """Return the areas and the coefficients that a table lacks, if any force needs an area.

    Where a file has only one area, it serves for both forces.
    """
    given = table.model_dump(exclude_unset=True, exclude_none=True) if table else {}
    taken: dict[str, float] = {}
    for force, keywords in _SURFACES.items() if surface_force(forces) else ():
        try:
            stated = {
                key: record.number(keyword, "m**2" * key.endswith("_m2"))
                for key, keyword in keywords.items()
                if record.values.get(keyword) and key not in given
            }
            # An area of zero is how some programs write that they have none.
            stated = {key: x for key, x in stated.items() if x or not key.endswith("_m2")}
            _checked(record, {"area_m2": 1.0} | stated)
        except InputError:
            if getattr(forces, force):
                raise
            continue  # what is not needed need not be readable
        taken |= stated
    if not (area_m2 := taken.get("area_m2") or taken.get("radiation_area_m2")):
        return {}
    if taken.get("radiation_area_m2") == area_m2:
        del taken["radiation_area_m2"]
    return {"area_m2": area_m2} | taken


def _checked(record: Record, keys: dict[str, float]) -> Spacecraft:
    try:
        return Spacecraft(**keys)  # type: ignore[arg-type]
    except InputError as error:
        raise record.error(f"gives a value for {error.key} that {error.cause}") from None


def _notes(table: str, taken: dict[str, float]) -> list[str]:
    values = [f"{table}.{key} = {value:.6g}" for key, value in taken.items() if key != "mass_kg"]
    notes = [f"gives {', '.join(values)}"] if values else []
    if mass_kg := taken.get("mass_kg"):
        notes.append(f"gives {table}.mass_kg, which is {mass_kg:.6g} kg at the problem's epoch")
    return notes
