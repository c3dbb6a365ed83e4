"""The [[station]], [[relay]] and [[sector]] tables."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.table import KEYWORD, Name, NotNegative, Number, Positive, Table, shown
from nlpmiom.model.tables.mask import LOWEST_ELEVATION_DEG, MAX_ALL_MASK_POINTS, Mask
from nlpmiom.model.tables.orbit import FileName, Orbit

TRACKED_FROM_EARTH = ("moon", "mars", "venus")
# Where a horizon mask stands alone, the flat limit lies this far under it, so that it never binds.
_UNDER_THE_MASK_DEG = 1.0


class Station(Table):
    """A ground station, which is one `[[station]]` table of a problem file.

    Attributes:
        name: What plans call it. No two observers may share a name.
        latitude_deg: The geodetic latitude.
        longitude_deg: The longitude, counted east.
        altitude_km: The height above the ellipsoid. The default is 0.
        min_elevation_deg: The elevation mask, from -10 up to 90, with no allowance for refraction.
            The default is 0, unless there is a horizon mask.
        half_angle_deg: The half angle of the cone of view about the zenith, which is the paper's
            alpha. It may be given instead of the mask, and is 90 minus that.
        mask_deg: The horizon, as pairs of an azimuth, from north through east, and an elevation. It
            is straight between them and closed through north. Where there is also a
            `min_elevation_deg`, the higher holds. By default the horizon is flat.
        mask_file: The same from STK's .aem file, GMAT's text or two columns.
        on: The body that it stands on. "earth" is for a craft that orbits the Moon, Mars or Venus,
            which can then hide it. The default is the central body.
    """

    name: Name
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)]
    longitude_deg: Annotated[Number, Field(ge=-360, le=360)]
    altitude_km: Number = 0.0
    min_elevation_deg: Annotated[Number, Field(ge=LOWEST_ELEVATION_DEG, lt=90)] | None = None
    half_angle_deg: Annotated[Number, Field(gt=0, le=100)] | None = None
    mask_deg: Mask | None = None
    mask_file: FileName | None = None
    on: Annotated[str, KEYWORD] | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            latitude_deg: float,
            longitude_deg: float,
            altitude_km: float = 0.0,
            min_elevation_deg: float | None = None,
            half_angle_deg: float | None = None,
            mask_deg: Sequence[Sequence[float]] | None = None,
            mask_file: str | PathLike[str] | None = None,
            on: str | None = None,
            **other_units: float,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_mask(self) -> Self:
        if self.min_elevation_deg is not None and self.half_angle_deg is not None:
            raise InputError("says the same as min_elevation_deg; give only one", "half_angle_deg")
        if self.mask_deg and self.mask_file:
            raise InputError("says the same as mask_deg; give only one", "mask_file")
        return self


def mask_deg(station: Station) -> float:
    """Return the least elevation at which a station sees the craft, whatever its azimuth."""
    if station.half_angle_deg is not None:
        return 90 - station.half_angle_deg
    if station.mask_deg and not has_flat_mask(station):
        return min(elevation for _, elevation in station.mask_deg) - _UNDER_THE_MASK_DEG
    return station.min_elevation_deg or 0.0


def has_flat_mask(station: Station) -> bool:
    """Return whether a station has one least elevation all round, stated or by default."""
    return not station.mask_deg or (station.min_elevation_deg, station.half_angle_deg) != (
        None,
        None,
    )


def stands_on_another_body(station: Station, central_body: str) -> bool:
    """Return whether a station is on the Earth while the craft orbits something else."""
    return station.on not in (None, central_body)


def check_stations(stations: Sequence[Station], central_body: str) -> None:
    """Refuse a station on a body that cannot track this craft, and too many points of masks."""
    hosts = {None, central_body, *["earth"] * (central_body in TRACKED_FROM_EARTH)}
    for k, station in enumerate(stations, 1):
        if station.on not in hosts:
            raise InputError(
                f'must be the central body, {shown(central_body)}, or "earth" for a craft that '
                f"orbits the Moon, Mars or Venus, not {shown(station.on)}",
                f"station[{k}].on",
            )
    points = sum(len(station.mask_deg or ()) for station in stations)
    if points > MAX_ALL_MASK_POINTS:
        cause = f"the masks have {points:,} points in all; the most is {MAX_ALL_MASK_POINTS:,}"
        raise InputError(cause, "station")


class Relay(Orbit):
    """An observer in orbit, which is one `[[relay]]` table of a problem file.

    Its orbit is given by the keys of `Orbit`, and it coasts under the same forces as the craft. It
    sees the craft when the body is not in the way.

    Attributes:
        name: What plans call it. No two observers may share a name.
        max_range_km: The longest range of the link. By default there is no limit.
        grazing_altitude_km: The line of sight must clear a sphere this far above the equatorial
            radius. The default is 0.
        half_angle_deg: The half angle of its field of view about its nadir. By default it sees all
            around.
    """

    name: Name
    max_range_km: Positive | None = None
    grazing_altitude_km: NotNegative = 0.0
    half_angle_deg: Annotated[Number, Field(gt=0, le=180)] | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            name: str,
            max_range_km: float | None = None,
            grazing_altitude_km: float = 0.0,
            half_angle_deg: float | None = None,
            **orbit: Any,
        ) -> None: ...


class Sector(Table):
    """A range of angles in which burns are allowed, which is one `[[sector]]` table.

    The angle theta lies in the initial orbit's plane, and is counted from its ascending node.

    Attributes:
        name: What plans call it. No two observers may share a name.
        theta_min_deg: Where the sector begins. To go across zero, write -10 to 10.
        theta_max_deg: Where it ends, at most 360 further on. A whole circle has no edge.
    """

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
