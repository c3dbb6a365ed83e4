"""The [body] table."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from nlpmiom.astro.bodies import BUILT_IN, CentralBody, Constants, orientation, spin_rad_s
from nlpmiom.astro.frames import DAY_S
from nlpmiom.astro.orientation.earth_orientation import EarthOrientation, earth_turns
from nlpmiom.errors import InputError
from nlpmiom.model.table import KEYWORD, Number, Table


class Body(Table):
    """The central body, which is the `[body]` table of a problem file.

    Attributes:
        name: "earth" (the default), "mars", "moon", "venus" or "sun". Any other name needs
            `mu_km3_s2` and `radius_km`.
        gravity: "point-mass" or "j2". The default is "j2" if the problem has `Forces` or an orbit
            from a TLE or an OMM, and otherwise "point-mass".
        rotating: Whether stations turn with the body, as they do by default. If not, longitude 0
            stays on the x axis, which gives the paper's fixed window.
        mu_km3_s2: The gravitational parameter. The default is the built-in body's.
        radius_km: The equatorial radius, from which altitudes count. The default is built in.
        flattening: The flattening of the ellipsoid that stations stand on. The default is built
            in, or 0.
        j2: The oblateness coefficient, referred to `radius_km`. The default is built in.
        rotation_period_s: The sidereal period, negative for a retrograde spin. The default is built
            in. Stations on a turning body of your own need it.
        periodic_terms: Whether the Moon's pole and meridian include the IAU's periodic terms, as
            they do by default. Plans of format version 1 were made without them.
    """

    name: Annotated[str, KEYWORD] = "earth"
    gravity: Annotated[Literal["point-mass", "j2"], KEYWORD] = "point-mass"
    rotating: bool = True
    mu_km3_s2: Annotated[Number, Field(ge=1e-15)] | None = None
    radius_km: Annotated[Number, Field(ge=1e-6)] | None = None
    flattening: Annotated[Number, Field(ge=0, le=0.5)] | None = None
    j2: Annotated[Number, Field(ge=-0.5, le=0.5)] | None = None
    rotation_period_s: Number | None = None
    periodic_terms: bool | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str = "earth",
            gravity: str = "point-mass",
            rotating: bool = True,
            mu_km3_s2: float | None = None,
            radius_km: float | None = None,
            flattening: float | None = None,
            j2: float | None = None,
            rotation_period_s: float | None = None,
            periodic_terms: bool | None = None,
            **other_units: float,
        ) -> None: ...

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.name not in BUILT_IN:
            for key in ("mu_km3_s2", "radius_km", *["j2"] * (self.gravity == "j2")):
                if getattr(self, key) is None:
                    known = ", ".join(BUILT_IN)
                    raise InputError(f"is required, as {self.name!r} is not one of {known}", key)
        if self.rotation_period_s is not None and abs(self.rotation_period_s) < 1e-3:
            raise InputError("cannot be zero; set rotating = false", "rotation_period_s")
        return self


def gravity_is_assumed(body: Body) -> bool:
    """Return whether a body's gravity is only the default, and was not stated."""
    return "gravity" not in body.model_fields_set


def constants_of(body: Body) -> Constants:
    """Return the built-in constants of a body, with those that its table gives laid over them."""
    keys = ("mu_km3_s2", "radius_km", "flattening", "j2")
    given = {key: getattr(body, key) for key in keys if getattr(body, key) is not None}
    if body.rotation_period_s:
        given["spin_deg_day"] = 360 * DAY_S / body.rotation_period_s
    return replace(BUILT_IN[body.name], **given) if body.name in BUILT_IN else Constants(**given)


@lru_cache(maxsize=64)
def central_body_of(
    body: Body, epoch: datetime | None, measured: EarthOrientation | None = None
) -> CentralBody:
    """Return the body of a table as it stands at an epoch, with the Earth's measured rotation."""
    constants = constants_of(body)
    periodic_terms = body.periodic_terms is not False
    to_fixed, to_celestial = orientation(body.name, constants, epoch, periodic_terms)
    if not body.rotating:
        to_fixed = np.eye(3)
    pole = to_fixed[2]
    if measured and epoch and body.rotating:
        rotation, polar_motion = earth_turns(epoch, measured)
        to_fixed = polar_motion @ rotation
    return CentralBody(
        body.name,
        epoch,
        constants.mu_km3_s2,
        constants.radius_km,
        constants.flattening,
        spin_rad_s(constants) if body.rotating else 0.0,
        to_fixed,
        to_celestial,
        pole,
        measured,
    )
