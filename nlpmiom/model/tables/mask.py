"""A horizon mask as a problem states it: elevations by azimuth."""

from collections.abc import Callable, Sequence
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import BeforeValidator

from nlpmiom.model.table import as_number, shown

MAX_MASK_POINTS = 10_000  # of one station
MAX_ALL_MASK_POINTS = 100_000  # of all stations together
LOWEST_ELEVATION_DEG = -10.0
_LISTS = (list, tuple, np.ndarray)

MaskPoints: TypeAlias = tuple[tuple[float, float], ...]


def checked_mask(points: Sequence[Sequence[object]], place: Callable[[int], str]) -> MaskPoints:
    """Return pairs of azimuth and elevation as numbers, or raise `ValueError`.

    `place` names the pair at an index, for a message. The first azimuth may come again a whole
    turn later, as most files close the horizon.
    """
    if len(points) > MAX_MASK_POINTS:
        raise ValueError(f"has {len(points):,} points; the most is {MAX_MASK_POINTS:,}")
    pairs: list[tuple[float, float]] = []
    seen: dict[float, int] = {}
    for k, point in enumerate(points):
        try:
            azimuth, elevation = map(as_number, point)
        except ValueError as error:
            raise ValueError(f"{place(k)}: {error}") from None
        if abs(azimuth) > 360:
            raise ValueError(f"{place(k)}: the azimuth must be from -360 to 360, not {azimuth:g}")
        if not LOWEST_ELEVATION_DEG <= elevation <= 90:
            raise ValueError(
                f"{place(k)}: the elevation must be from {LOWEST_ELEVATION_DEG:g} to 90, not "
                f"{elevation:g}; the azimuth comes first"
            )
        pairs.append((azimuth, elevation))
        first = seen.setdefault(direction_deg(azimuth), k)
        if first != k and pairs[first][0] == azimuth:
            raise ValueError(
                f"{place(k)}: the azimuth {azimuth:g} is given twice, first at {place(first)}; "
                "for a wall, give two azimuths a little apart"
            )
        if pairs[first][1] != elevation:
            raise ValueError(
                f"{place(k)}: the azimuth {azimuth:g} is given twice, as it is the "
                f"{pairs[first][0]:g} of {place(first)}, and the two elevations differ"
            )
    return tuple(pairs)


def direction_deg(azimuth_deg: float) -> float:
    """Return an azimuth from 0 up to 360, rounded so that a whole turn leaves it the same."""
    return round(azimuth_deg % 360, 9) % 360


def _typed(value: object) -> MaskPoints:
    points = list(value) if isinstance(value, _LISTS) and np.iterable(value) else []
    if not (points and all(isinstance(point, _LISTS) and len(point) == 2 for point in points)):
        raise ValueError(
            f"must be a list of [azimuth, elevation] pairs, such as [[0, 5], [180, 10]], not "
            f"{shown(value)}; a flat mask is min_elevation_deg"
        )
    return checked_mask(points, lambda k: f"point {k + 1}")


Mask = Annotated[MaskPoints, BeforeValidator(_typed)]
