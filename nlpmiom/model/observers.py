"""The [[station]], [[relay]] and [[sector]] tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.orbit import Orbit
from nlpmiom.model.table import Name, NotNegative, Number, Positive, Table


class Station(Table):
    """A ground station, with a mask given as a least elevation or as the paper's half angle."""

    name: Name
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)]
    longitude_deg: Annotated[Number, Field(ge=-360, le=360)]
    altitude_km: Number = 0.0
    min_elevation_deg: Annotated[Number, Field(ge=-10, lt=90)] | None = None
    half_angle_deg: Annotated[Number, Field(gt=0, le=100)] | None = None

    @model_validator(mode="after")
    def _one_mask(self) -> Self:
        if self.min_elevation_deg is not None and self.half_angle_deg is not None:
            raise InputError("says the same as min_elevation_deg; give only one", "half_angle_deg")
        return self


def mask_deg(station: Station) -> float:
    if station.half_angle_deg is not None:
        return 90 - station.half_angle_deg
    return station.min_elevation_deg or 0.0


class Relay(Orbit):
    """An observer in orbit. It sees the craft when the body is not in the way."""

    name: Name
    max_range_km: Positive | None = None
    grazing_altitude_km: NotNegative = 0.0
    half_angle_deg: Annotated[Number, Field(gt=0, le=180)] | None = None


class Sector(Table):
    """Bounds on the angle in the initial orbit's plane, from its ascending node."""

    name: Name
    theta_min_deg: Number
    theta_max_deg: Number

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 < self.theta_max_deg - self.theta_min_deg <= 360:
            raise InputError(
                "must be above theta_min_deg by at most 360; across zero, write -10 to 10",
                "theta_max_deg",
            )
        return self
