"""The [forces] table, and what the rest of a problem must give for it."""

from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from nlpmiom.astro.bodies import BUILT_IN
from nlpmiom.astro.environment.harmonics import EARTH_MAX_DEGREE
from nlpmiom.astro.environment.space_weather import (
    MAX_AP,
    MAX_FLUX,
    MAX_QUIET_FLUX,
    MIN_FLUX,
    Basis,
)
from nlpmiom.astro.orientation.earth_orientation import OrientationBasis
from nlpmiom.errors import InputError
from nlpmiom.model.table import Number, Positive, Table, Text, Whole
from nlpmiom.model.tables.body import Body, gravity_is_assumed
from nlpmiom.model.tables.orbit import FileName

MAX_DEGREE = 200  # a plan that records such a field is over a megabyte
RECORDED_DAYS = ("space_weather", "earth_orientation")


_Path = Annotated[FileName, Field(min_length=1)]
_Flux = Annotated[Number, Field(ge=MIN_FLUX, le=MAX_QUIET_FLUX)]
_DailyFlux = Annotated[Number, Field(ge=MIN_FLUX, le=MAX_FLUX)]
_Ap = Annotated[Number, Field(ge=0, le=MAX_AP)]
_Small = Annotated[Number, Field(ge=-1, le=1)]
_Rows = tuple[tuple[_Small, ...], ...]


class RecordedField(Table):
    """The terms that were read from a gravity file.

    Attributes:
        source: The file's name.
        mu_km3_s2: The gravitational parameter that the coefficients refer to.
        radius_km: The radius that they refer to.
        cosines: The fully normalised C, with a row for each degree from 2 and in it each order.
        sines: The same for S.
    """

    source: Text
    mu_km3_s2: Positive
    radius_km: Positive
    cosines: _Rows
    sines: _Rows

    @model_validator(mode="after")
    def _triangular(self) -> Self:
        lengths = list(range(3, max(len(self.cosines), 1) + 3))
        for key in ("cosines", "sines"):
            if list(map(len, getattr(self, key))) != lengths:
                raise InputError("needs a row for each degree from 2, with each order from 0", key)
        return self


class Forces(Table):
    """The forces besides J2, which are the `[forces]` table of a problem file.

    With this table the Earth's rotation also includes UT1 and polar motion.

    Attributes:
        gravity_degree: The degree and order of the gravity field, which for the Earth is EGM2008
            and goes up to 120. By default there is J2 alone, or with `gravity_file` that file's
            field up to degree 70.
        gravity_file: The path of a field for any body, relative to the problem file. It may be
            ICGEM's `.gfc`, GMAT's `.cof`, or a table of the Planetary Data System.
        sun_and_moon: Whether the Sun and the Moon pull on the craft. About the Moon they are the
            Sun and the Earth, and about Mars or Venus there is the Sun. The default is false.
        drag: Whether there is drag in the Earth's atmosphere, by NRLMSISE-00. It needs the
            spacecraft's mass and area. The default is false.
        f107: A steady 10.7 cm solar flux, as both the daily value and the 81-day mean. By default
            they are the observed or forecast values for each date.
        ap: A steady geomagnetic index. By default it is the observed or forecast daily value.
        space_weather_file: The path of CelesTrak's space weather file, as text or CSV, to use
            before the installed one.
        radiation_pressure: Whether sunlight pushes on the craft outside the body's shadow. It needs
            the spacecraft's mass and area. The default is false.
        gravity_field: What was read from `gravity_file`. A plan records it.
        space_weather: The days that a plan used, which it records. Each is the date, the flux, its
            81-day mean, Ap, and "observed", "daily forecast", "monthly forecast" or "held".
        earth_orientation: Likewise the date, UT1 - UTC in seconds, the pole's x and y in
            arcseconds, and "observed", "forecast" or "held".
    """

    gravity_degree: Annotated[Whole, Field(ge=2, le=MAX_DEGREE)] | None = None
    gravity_file: _Path | None = None
    sun_and_moon: bool = False
    drag: bool = False
    f107: _Flux | None = None
    ap: _Ap | None = None
    space_weather_file: _Path | None = None
    radiation_pressure: bool = False
    gravity_field: RecordedField | None = None
    space_weather: tuple[tuple[date, _DailyFlux, _Flux, _Ap, Basis], ...] | None = None
    earth_orientation: tuple[tuple[date, _Small, _Small, _Small, OrientationBasis], ...] | None = (
        None
    )

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            gravity_degree: int | None = None,
            gravity_file: str | PathLike[str] | None = None,
            sun_and_moon: bool = False,
            drag: bool = False,
            f107: float | None = None,
            ap: float | None = None,
            space_weather_file: str | PathLike[str] | None = None,
            radiation_pressure: bool = False,
            gravity_field: Any = None,
            space_weather: Any = None,
            earth_orientation: Any = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("f107", "ap", "space_weather_file"):
            # Drag may be switched off for a trial, with its keys left as they are.
            if getattr(self, key) is not None and "drag" not in self.model_fields_set:
                raise InputError("is only for drag; set drag = true", key)
        if self.space_weather_file and self.f107 is not None and self.ap is not None:
            raise InputError("would not be used, as f107 and ap are given", "space_weather_file")
        if self.gravity_field and not self.gravity_file:
            most = len(self.gravity_field.cosines) + 1
            if (self.gravity_degree or 2) > most:
                cause = f"is above {most}, the degree of the recorded field; give gravity_file"
                raise InputError(cause, "gravity_degree")
        return self


def has_field(forces: Forces | None) -> bool:
    """Return whether a table asks for a field of spherical harmonics."""
    return bool(forces and (forces.gravity_degree or forces.gravity_file or forces.gravity_field))


def surface_force(forces: Forces | None) -> str | None:
    """Return the key of a force that needs an area and a mass, if the table asks for one."""
    asked = (key for key in ("drag", "radiation_pressure") if forces and getattr(forces, key))
    return next(asked, None)


def first_force(forces: Forces | None) -> str | None:
    """Return the key of a force that the table asks for, if there is any."""
    if forces and has_field(forces):
        return "gravity_degree" if forces.gravity_degree else "gravity_file"
    return "sun_and_moon" if forces and forces.sun_and_moon else surface_force(forces)


def check_forces(forces: Forces, body: Body, dated: bool) -> None:
    """Refuse forces that cannot apply to this body, or that need an epoch and have none."""
    name, from_file = repr(body.name), forces.gravity_file or forces.gravity_field
    if forces.drag and body.name != "earth":
        cause = f"is only for the Earth, as there is no model of the atmosphere of {name}"
        raise InputError(cause, "forces.drag")
    if forces.sun_and_moon and body.name == "sun":
        raise InputError("cannot apply to an orbit about the Sun", "forces.sun_and_moon")
    for key in ("sun_and_moon", "radiation_pressure"):
        if getattr(forces, key) and body.name not in BUILT_IN:
            cause = f"needs the Sun's place, which is not known from {name}"
            raise InputError(cause, f"forces.{key}")
    if has_field(forces):
        key = f"forces.{first_force(forces)}"
        if not from_file and body.name != "earth":
            raise InputError(f"needs forces.gravity_file, as no field of {name} is built in", key)
        if not from_file and (forces.gravity_degree or 0) > EARTH_MAX_DEGREE:
            cause = f"is above {EARTH_MAX_DEGREE}, the degree of the built-in field"
            raise InputError(f"{cause}; give forces.gravity_file", key)
        if body.gravity == "point-mass" and not gravity_is_assumed(body):
            raise InputError(f"is 'point-mass', which {key} rules out", "body.gravity")
        if body.j2 is not None and body.name in BUILT_IN:
            raise InputError(f"would not be used, as the field of {key} has its own", "body.j2")
        if body.name not in BUILT_IN and body.rotating and body.rotation_period_s is None:
            raise InputError(f"is required, as the field of {key} turns", "body.rotation_period_s")
    if body.name not in BUILT_IN:
        return
    if not body.rotating and (has_field(forces) or forces.drag):
        what = "the air of forces.drag" if forces.drag else "the gravity field of [forces]"
        raise InputError(f"is false, but {what} turns with the body", "body.rotating")
    if body.rotation_period_s is not None and (has_field(forces) or forces.drag):
        cause = f"cannot be given, as [forces] follows the true rotation of {name}"
        raise InputError(cause, "body.rotation_period_s")
    if not dated and first_force(forces):
        raise InputError("is required, as the forces of [forces] depend on the date", "epoch")
