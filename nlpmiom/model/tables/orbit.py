"""The [initial] and [target] tables, and the orbit of a relay."""

import re
from collections.abc import Sequence
from datetime import time
from os import PathLike, fspath
from typing import TYPE_CHECKING, Annotated, Self

from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.table import NotNegative, Number, Positive, Table, Text, Triple, shown
from nlpmiom.model.tables.frames import STATE_ONLY_FRAMES, Frame
from nlpmiom.model.tables.spacecraft import DragCoefficient, Reflectivity

FORMS = (
    ("altitude_km",),
    ("periapsis_altitude_km", "apoapsis_altitude_km"),
    ("semi_major_axis_km", "eccentricity"),
    ("position_km", "velocity_km_s"),
    ("tle",),
    ("file",),
)
SHAPE_KEYS = (*FORMS[1], *FORMS[2])  # any two of them give the size and the shape
ANGLES = (
    "inclination_deg",
    "raan_deg",
    "arg_periapsis_deg",
    "true_anomaly_deg",
    "mean_anomaly_deg",
)
OBJECT_KEYS = ("mass_kg", "area_m2", "radiation_area_m2", "drag_coefficient", "reflectivity")


def _lines(value: object) -> object:
    return "\n".join(map(str, value)) if isinstance(value, list | tuple) else value


def _path(value: object) -> object:
    return fspath(value) if isinstance(value, PathLike) else value


def _time_of_day(value: object) -> str:
    text = (
        f"{value:%H:%M:%S}".removesuffix(":00") if isinstance(value, time) else str(value).strip()
    )
    if not re.fullmatch(r"([01]?[0-9]|2[0-3])(:[0-5][0-9]){1,2}", text):
        raise ValueError(f'must be a time of day from "00:00" to "23:59:59", not {shown(value)}')
    return text


_AngleTolerance = Annotated[NotNegative, Field(lt=90)]


FileName = Annotated[Text, BeforeValidator(_path)]


class Orbit(Table):
    """An orbit, which is the `[initial]` or `[target]` table of a problem file.

    Give one of: `altitude_km`; both apsis altitudes; `semi_major_axis_km` and `eccentricity`; a
    position and a velocity; `tle`; or `file`. The first three also take angles, and one that is
    left out is zero. A target may instead give any of the elements, and what it leaves out is free.
    The keys from `rendezvous` on are for a target only, and each tolerance is plus or minus. Under
    J2 or `[forces]`, elements are mean ones unless `osculating` is set, and states are osculating.
    No key has a default unless one is given here.

    Attributes:
        altitude_km: The altitude of a circular orbit, above the equatorial radius.
        periapsis_altitude_km: The lowest altitude. A target's may be in the atmosphere or under the
            surface. That is a deorbit, whose elements are the osculating ones after the last burn.
        apoapsis_altitude_km: The highest altitude.
        semi_major_axis_km: The semi-major axis.
        eccentricity: The eccentricity, which must be below 1.
        inclination_deg: The inclination to the equator of `frame`.
        raan_deg: The right ascension of the ascending node.
        arg_periapsis_deg: The angle from the ascending node to the periapsis.
        true_anomaly_deg: The angle from the periapsis at time zero. If the initial orbit gives no
            anomaly and nothing depends on time, the departure point is free.
        mean_anomaly_deg: The mean anomaly at time zero, instead of the true anomaly.
        osculating: Whether the elements are the osculating ones at time zero, as most other
            programs print them. They then stand for a state. The default is false.
        position_km: The position at time zero, as three numbers.
        velocity_km_s: The velocity at time zero, as three numbers.
        frame: "gcrf" or "true-of-date", which is the Earth's equator and equinox at the epoch. A
            state may also be in "teme" or "itrf". The default is "gcrf". A target follows an
            initial orbit that is true-of-date, and its angles follow an initial TLE or OMM.
        tle: A two-line element set, as text or as a list of lines.
        file: The path of an orbit file, relative to the problem file.
        object: The name or number of the object to take, from a file that holds several.
        source: Where a state came from. It is written when a TLE or a file is read.
        rendezvous: In a target, whether to meet the object that is on this orbit, and not only to
            reach the orbit. The default is false.
        drifts: Whether the target orbit moves on under the forces, as an object on it does. If not,
            its elements keep their values of time zero. The default is true for a TLE or a file,
            and otherwise false.
        mass_kg: The mass of the object that is met or that drifts. The default is the craft's at
            time zero.
        area_m2: Its cross-section for drag and radiation pressure. The default is the craft's.
        radiation_area_m2: Its cross-section for radiation pressure. The default is its `area_m2`,
            or else the craft's.
        drag_coefficient: Its drag coefficient. The default is the craft's.
        reflectivity: Its coefficient of radiation pressure. The default is the craft's.
        phase_deg: With `rendezvous`, the place this far ahead of the object, in mean argument of
            latitude.
        deorbit: Whether a periapsis in the atmosphere is a deorbit, as it is by default. If not, it
            is that of a mean orbit like any other.
        longitude_deg: A stationary orbit above this east longitude.
        sun_synchronous: Whether the inclination is the one at which the node follows the mean Sun.
        node_local_time: The mean local time of the ascending node, such as "10:30".
        frozen: Whether the eccentricity and the periapsis are those that J2 and J3 hold still.
        altitude_tolerance_km: The tolerance on each apsis or semi-major axis that is given.
        eccentricity_tolerance: The tolerance on the eccentricity.
        inclination_tolerance_deg: The tolerance on the inclination.
        raan_tolerance_deg: The tolerance on the node. One degree is four minutes of local time.
        arg_periapsis_tolerance_deg: The tolerance on the argument of periapsis.
        longitude_tolerance_deg: The tolerance on the longitude.
        phase_tolerance_deg: The tolerance on the phase.
    """

    altitude_km: Number | None = None
    periapsis_altitude_km: Number | None = None
    apoapsis_altitude_km: Number | None = None
    semi_major_axis_km: Positive | None = None
    eccentricity: Annotated[Number, Field(ge=0, lt=1)] | None = None
    inclination_deg: Annotated[Number, Field(ge=0, le=180)] | None = None
    raan_deg: Number | None = None
    arg_periapsis_deg: Number | None = None
    true_anomaly_deg: Number | None = None
    mean_anomaly_deg: Number | None = None
    osculating: bool | None = None
    position_km: Triple | None = None
    velocity_km_s: Triple | None = None
    frame: Frame | None = None
    tle: Annotated[Text, BeforeValidator(_lines)] | None = None
    file: FileName | None = None
    object: Text | None = None
    source: Text | None = None
    rendezvous: bool | None = None
    drifts: bool | None = None
    mass_kg: Positive | None = None
    area_m2: Positive | None = None
    radiation_area_m2: Positive | None = None
    drag_coefficient: DragCoefficient | None = None
    reflectivity: Reflectivity | None = None
    phase_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    deorbit: bool | None = None
    longitude_deg: Annotated[Number, Field(ge=-360, le=360)] | None = None
    sun_synchronous: bool | None = None
    node_local_time: Annotated[str, BeforeValidator(_time_of_day)] | None = None
    frozen: bool | None = None
    altitude_tolerance_km: NotNegative | None = None
    eccentricity_tolerance: Annotated[NotNegative, Field(lt=1)] | None = None
    inclination_tolerance_deg: _AngleTolerance | None = None
    raan_tolerance_deg: _AngleTolerance | None = None
    arg_periapsis_tolerance_deg: _AngleTolerance | None = None
    longitude_tolerance_deg: _AngleTolerance | None = None
    phase_tolerance_deg: _AngleTolerance | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            altitude_km: float | None = None,
            periapsis_altitude_km: float | None = None,
            apoapsis_altitude_km: float | None = None,
            semi_major_axis_km: float | None = None,
            eccentricity: float | None = None,
            inclination_deg: float | None = None,
            raan_deg: float | None = None,
            arg_periapsis_deg: float | None = None,
            true_anomaly_deg: float | None = None,
            mean_anomaly_deg: float | None = None,
            osculating: bool | None = None,
            position_km: ArrayLike | None = None,
            velocity_km_s: ArrayLike | None = None,
            frame: str | None = None,
            tle: str | Sequence[str] | None = None,
            file: str | PathLike[str] | None = None,
            object: str | int | None = None,
            source: str | None = None,
            rendezvous: bool | None = None,
            drifts: bool | None = None,
            mass_kg: float | None = None,
            area_m2: float | None = None,
            radiation_area_m2: float | None = None,
            drag_coefficient: float | None = None,
            reflectivity: float | None = None,
            phase_deg: float | None = None,
            deorbit: bool | None = None,
            longitude_deg: float | None = None,
            sun_synchronous: bool | None = None,
            node_local_time: str | time | None = None,
            frozen: bool | None = None,
            altitude_tolerance_km: float | None = None,
            eccentricity_tolerance: float | None = None,
            inclination_tolerance_deg: float | None = None,
            raan_tolerance_deg: float | None = None,
            arg_periapsis_tolerance_deg: float | None = None,
            longitude_tolerance_deg: float | None = None,
            phase_tolerance_deg: float | None = None,
            **other_units: ArrayLike,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        keys = given_keys(self, *(key for form in FORMS for key in form))
        form = form_of(self) or ()
        if len(keys) > 2 and set(keys) <= set(SHAPE_KEYS):
            raise InputError(f"follows from {keys[0]} and {keys[1]}; keep two", keys[2])
        if (others := [key for key in keys if key not in form]) and set(keys) - set(SHAPE_KEYS):
            raise InputError(f"and {keys[0]} both give the orbit's size; keep one", others[0])
        if form in FORMS[3:]:
            check_whole(self)
            for key in given_keys(self, *ANGLES):
                raise InputError(f"cannot be given with {form[0]}, which sets every angle", key)
            if self.osculating is not None and not (self.osculating and self.position_km):
                raise InputError(f"is only for elements, and {form[0]} gives a state", "osculating")
        low, high = self.periapsis_altitude_km, self.apoapsis_altitude_km
        if low is not None and high is not None and low > high:
            raise InputError("is above apoapsis_altitude_km", "periapsis_altitude_km")
        if self.true_anomaly_deg is not None and self.mean_anomaly_deg is not None:
            raise InputError("says the same as true_anomaly_deg; give only one", "mean_anomaly_deg")
        if self.frame in STATE_ONLY_FRAMES and self.position_km is None:
            cause = f"{self.frame!r} is only for a position and a velocity; "
            given = f"with {form[0]} " if form else ""
            raise InputError(f"{cause}{given}give 'true-of-date' or 'gcrf'", "frame")
        return self


def given_keys(orbit: Orbit, *keys: str) -> list[str]:
    """Return those of these keys that an orbit gives. One that is false is not given."""
    return [key for key in keys if all(getattr(orbit, key) is not no for no in (None, False))]


def form_of(orbit: Orbit) -> tuple[str, ...] | None:
    """Return the keys of the first form that an orbit has any of."""
    return next((form for form in FORMS if given_keys(orbit, *form)), None)


def is_whole(orbit: Orbit) -> bool:
    """Return whether an orbit has every key of one form, which gives its size and its shape."""
    return any(len(given_keys(orbit, *form)) == len(form) for form in FORMS)


def check_whole(orbit: Orbit, table: str = "") -> None:
    """Refuse an orbit that lacks a key of its form, or has no form."""
    if (form := form_of(orbit)) is None:
        choices = "; ".join(" + ".join(form) for form in FORMS)
        raise InputError(f"the orbit needs one of: {choices}", table)
    keys = given_keys(orbit, *form)
    for key in form:
        if key not in keys:
            raise InputError(f"is required with {keys[0]}", f"{table}.{key}".lstrip("."))


def needs_reading(orbit: Orbit) -> bool:
    """Return whether an orbit is still a TLE or a file, and not yet a state."""
    return orbit.tle is not None or orbit.file is not None


def is_element_set(orbit: Orbit) -> bool:
    """Return whether an orbit is known to come from a TLE or an OMM, which are of date."""
    return orbit.tle is not None or (orbit.source or "").startswith(("TLE of", "OMM of"))


def is_osculating(orbit: Orbit) -> bool:
    """Return whether an orbit stands for a state: a position and a velocity, or their elements."""
    return bool(orbit.position_km or orbit.osculating)


def is_drifting(target: Orbit) -> bool:
    """Return whether a target is an object's orbit, which moves on under the forces."""
    if target.drifts is not None:
        return target.drifts
    return bool(target.rendezvous or target.source or needs_reading(target))


def is_placed(orbit: Orbit) -> bool:
    """Return whether an orbit says where on it the object is at time zero."""
    anomaly = orbit.true_anomaly_deg is not None or orbit.mean_anomaly_deg is not None
    return anomaly or orbit.position_km is not None or needs_reading(orbit)
