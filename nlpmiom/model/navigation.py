"""The [navigation] table."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from nlpmiom.errors import InputError
from nlpmiom.model.table import Name, Number, Table

# Wider than any real sensor needs, and narrow enough that no variance overflows.
Sigma = Annotated[Number, Field(ge=1e-12, le=1e9)]
_FROM_A_PLACE = ("range_sigma_km", "range_rate_sigma_km_s", "angle_sigma_deg")


class Measurement(Table):
    """What one observer measures every `interval_s`, and the 1-sigma noise of each value.

    With no `observer` it stands for every observer that has no table of its own. A sector has no
    place to measure from, so it can only give a position fix, and so can a problem with no
    observers, whose craft is always in view.
    """

    observer: Name | None = None
    range_sigma_km: Sigma | None = None
    range_rate_sigma_km_s: Sigma | None = None
    angle_sigma_deg: Sigma | None = None
    position_sigma_km: Sigma | None = None
    interval_s: Annotated[Number, Field(ge=1e-3, le=1e9)] = 10.0


class Navigation(Table):
    """How well the state is known at time zero, 1-sigma on each axis, and what changes that.

    `process_noise_km2_s3` is the spectral density of a white acceleration on each axis.
    """

    position_sigma_km: Sigma
    velocity_sigma_km_s: Sigma
    process_noise_km2_s3: Annotated[Number, Field(ge=0, le=1)] = 0.0
    burn_size_sigma_percent: Annotated[Number, Field(ge=0, le=100)] = 0.0
    burn_pointing_sigma_deg: Annotated[Number, Field(ge=0, le=90)] = 0.0
    measurement: tuple[Measurement, ...] = ()


def measurement_of(navigation: Navigation, observer: str | None) -> Measurement | None:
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
