"""A gravity field from a file, whichever format that has."""

import math
import re
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from nlpmiom.errors import InputError
from nlpmiom.files.disk import read_text
from nlpmiom.files.forces.coefficients import FieldFile
from nlpmiom.files.forces.gmat import gmat_file
from nlpmiom.files.forces.icgem import icgem_file
from nlpmiom.files.forces.pds import is_pds_table, pds_file
from nlpmiom.model.table import escaped
from nlpmiom.model.tables.forces import RecordedField

DEFAULT_DEGREE = 70


def read_field(
    path: Path, degree: int | None, epoch: datetime | None, body: tuple[float, float]
) -> tuple[RecordedField, int]:
    """Return a file's field up to a degree, as it is at an epoch, and how many terms it lacks.

    `body` is the central body's mu and radius, which settle the units of a file that states none.
    An error about the degree has the key "gravity_degree".
    """
    text = read_text(path)
    labels = (path.with_suffix(suffix) for suffix in (".lbl", ".LBL") if is_pds_table(text))
    label = next((read_text(label) for label in labels if label.is_file()), "")
    return _field_in(text, label, escaped(path.name), degree, epoch, body)


@lru_cache(maxsize=4)
def _field_in(
    text: str,
    label: str,
    name: str,
    degree: int | None,
    epoch: datetime | None,
    body: tuple[float, float],
) -> tuple[RecordedField, int]:
    file = _opened(text, label, epoch, body)
    if file.degree < (degree or 2):
        cause = f"is above {file.degree}, the degree of {name}"
        raise InputError(cause, "gravity_degree" * bool(degree))
    degree = degree or min(file.degree, DEFAULT_DEGREE)
    terms = file.terms(degree)
    if not any(n == degree for n, _ in terms):
        raise InputError(f"has no term of degree {degree} for the epoch; is the file cut short?")
    if not file.normalised:
        terms = {place: value / _norm(*place) for place, value in terms.items()}
    if max(map(abs, terms.values())) > 1:
        raise InputError("has a coefficient above 1 once normalised; is its norm right?")
    rows = [[terms.get((n, m), 0j) for m in range(n + 1)] for n in range(2, degree + 1)]
    field = RecordedField(
        source=name,
        mu_km3_s2=file.mu_km3_s2,
        radius_km=file.radius_km,
        cosines=tuple(tuple(value.real for value in row) for row in rows),
        sines=tuple(tuple(value.imag for value in row) for row in rows),
    )
    stated = ((n, m) for n in range(2, degree + 1) for m in range(min(n, file.order) + 1))
    return field, sum(place not in terms for place in stated)


def _opened(text: str, label: str, epoch: datetime | None, body: tuple[float, float]) -> FieldFile:
    if re.search(r"^[ \t]*end_of_head", text, re.IGNORECASE | re.MULTILINE):
        return icgem_file(text, epoch)
    if re.search(r"^[ \t]*POTFIELD", text, re.IGNORECASE | re.MULTILINE):
        return gmat_file(text)
    if is_pds_table(text):
        return pds_file(text, label, body)
    if text.lstrip().startswith("PDS_VERSION_ID"):
        raise InputError(
            "is a label of the Planetary Data System; name the table that it describes"
        )
    raise InputError(
        "has no end_of_head line like ICGEM's .gfc, no POTFIELD line like GMAT's .cof, and does "
        "not begin with numbers like a table of the Planetary Data System"
    )


def _norm(n: int, m: int) -> float:
    """Return an unnormalised coefficient over the fully normalised one."""
    ratio = math.exp((math.lgamma(n - m + 1) - math.lgamma(n + m + 1)) / 2)
    return max(math.sqrt((2 if m else 1) * (2 * n + 1)) * ratio, math.ulp(0.0))
