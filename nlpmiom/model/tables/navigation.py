"""The [navigation] table."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from nlpmiom.errors import InputError
from nlpmiom.model.table import Name, Number, Table

# Wider than any real sensor needs, and narrow enough that no variance overflows.
_SMALLEST_SIGMA, _LARGEST_SIGMA = 1e-12, 1e9
Sigma = Annotated[Number, Field(ge=_SMALLEST_SIGMA, le=_LARGEST_SIGMA)]
_ROUNDING = 1e-3  # of a correlation that is printed with four digits, summed over a row
_FROM_A_PLACE = ("range_sigma_km", "range_rate_sigma_km_s", "angle_sigma_deg")


def checked_covariance(value: object) -> tuple[tuple[float, ...], ...]:
    """Return the rows of a 6 by 6 covariance, or raise a `ValueError` that says why it is none."""
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        matrix = np.empty(0)
    if matrix.shape != (6, 6) or not (np.abs(matrix) <= _LARGEST_SIGMA**2).all():
        raise ValueError(f"must be six rows of six numbers, none over {_LARGEST_SIGMA**2:g}")
    if (least := matrix.diagonal().min()) < _SMALLEST_SIGMA**2:
        raise ValueError(f"must have positive variances on its diagonal, not {least:g}")
    correlation = matrix / np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise ValueError("must be symmetric")
    if np.linalg.eigvalsh(correlation)[0] < -_ROUNDING:
        raise ValueError("is not positive semi-definite: its correlations contradict one another")
    return tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))


Covariance = Annotated[tuple[tuple[float, ...], ...], BeforeValidator(checked_covariance)]


class Measurement(Table):
    """What one observer measures every `interval_s`, and the 1-sigma noise of each value.

    A sector has no place to measure from, so it can only give a position fix. The same holds for
    a problem with no observers, whose craft is always in view.

    Attributes:
        observer: The observer's name. Left out, the table is for every observer with no table of
            its own.
        range_sigma_km: The noise of the distance from the observer, in km. Left out, it is not
            measured.
        range_rate_sigma_km_s: The noise of that distance's rate (Doppler), in km/s. Left out, it is
            not measured.
        angle_sigma_deg: The noise of each of two angles across the line of sight, in degrees. Left
            out, they are not measured.
        position_sigma_km: The noise on each axis of a position fix, such as a GNSS solution, in km.
            Left out, there is no fix.
        interval_s: The time from one measurement to the next, in s. The default is 10.
    """

    observer: Name | None = None
    range_sigma_km: Sigma | None = None
    range_rate_sigma_km_s: Sigma | None = None
    angle_sigma_deg: Sigma | None = None
    position_sigma_km: Sigma | None = None
    interval_s: Annotated[Number, Field(ge=1e-3, le=1e9)] = 10.0

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            observer: str | None = None,
            range_sigma_km: float | None = None,
            range_rate_sigma_km_s: float | None = None,
            angle_sigma_deg: float | None = None,
            position_sigma_km: float | None = None,
            interval_s: float = 10.0,
            **other_units: float,
        ) -> None: ...


class Navigation(Table):
    """How well the state is known at time zero, and what changes that.

    The error at time zero is given by the two sigmas or by `covariance`. With neither, it is the
    covariance in the initial orbit's OPM, OMM or OEM.

    Attributes:
        position_sigma_km: The 1-sigma error of position on each axis at time zero, in km. It is
            required unless there is a covariance.
        velocity_sigma_km_s: The 1-sigma error of velocity on each axis at time zero, in km/s. It is
            required with `position_sigma_km`.
        covariance: The covariance of position (km) and velocity (km/s) at time zero, as six rows of
            six numbers in the inertial axes of the plan's vectors. It takes the place of the two
            sigmas.
        process_noise_km2_s3: The spectral density of a white acceleration on each axis, in
            km^2/s^3. The default is 0.
        burn_size_sigma_percent: The 1-sigma error along each burn, in percent of its size. The
            default is 0.
        burn_pointing_sigma_deg: The 1-sigma error of a burn's direction on each of two axes, in
            degrees. The default is 0.
        measurement: What the observers measure. By default nothing is measured, and the error only
            grows.
    """

    position_sigma_km: Sigma | None = None
    velocity_sigma_km_s: Sigma | None = None
    covariance: Covariance | None = None
    process_noise_km2_s3: Annotated[Number, Field(ge=0, le=1)] = 0.0
    burn_size_sigma_percent: Annotated[Number, Field(ge=0, le=100)] = 0.0
    burn_pointing_sigma_deg: Annotated[Number, Field(ge=0, le=90)] = 0.0
    measurement: tuple[Measurement, ...] = ()

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            position_sigma_km: float | None = None,
            velocity_sigma_km_s: float | None = None,
            covariance: ArrayLike | None = None,
            process_noise_km2_s3: float = 0.0,
            burn_size_sigma_percent: float = 0.0,
            burn_pointing_sigma_deg: float = 0.0,
            measurement: Sequence[Measurement | Mapping[str, Any]] = (),
            **other_units: float,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_initial_error(self) -> Self:
        keys = ["position_sigma_km", "velocity_sigma_km_s"]
        given = [key for key in keys if getattr(self, key)]
        if given and self.covariance:
            raise InputError("and covariance both give the error at time zero; keep one", given[0])
        if len(given) == 1:
            keys.remove(given[0])
            raise InputError(f"is required with {given[0]}", keys[0])
        return self


def lacks_initial_error(navigation: Navigation) -> bool:
    """Return whether the error at time zero has yet to come from the initial orbit's file."""
    return navigation.position_sigma_km is None and navigation.covariance is None


def measurement_of(navigation: Navigation, observer: str | None) -> Measurement | None:
    """Return the table that applies to this observer, or None if it measures nothing."""
    by_observer = {table.observer: table for table in navigation.measurement}
    return by_observer.get(observer, by_observer.get(None))


def check_navigation(
    navigation: Navigation, observers: Sequence[str], sectors: Sequence[str] = ()
) -> None:
    """Refuse measurements that nothing can make. `sectors` names the observers with no place."""
    placed = {name: name not in sectors for name in observers}
    named = [table.observer for table in navigation.measurement]
    for k, table in enumerate(navigation.measurement):
        key, name = f"navigation.measurement[{k + 1}]", table.observer
        if name is not None and name not in placed:
            known = f"; there are {', '.join(map(repr, placed))}" if placed else ""
            raise InputError(f"no observer is called {name!r}{known}", f"{key}.observer")
        if name in named[:k]:
            whom = "every other observer" if name is None else repr(name)
            raise InputError(f"is the second table for {whom}; merge them", key)
        users = [name] if name else [other for other in placed if other not in named]
        if placed and not users:
            raise InputError("applies to no observer, as each has a table of its own", key)
        for kind in _FROM_A_PLACE:
            if getattr(table, kind) and not any(placed[user] for user in users):
                cause = "needs a station or relay to measure from; without one, as in a sector, "
                raise InputError(f"{cause}only position_sigma_km applies", f"{key}.{kind}")
