"""The interface that stations, relays and sectors share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, arcsin, minimum


class Arc(NamedTuple):
    """A view that is fixed in the orbit's plane: the angles within `half_width` of `centre`."""

    centre: Value
    half_angle: Value
    offset_km: Value  # how far the lines that bound the view pass from the body's centre

    def half_width(self, radius_km: Value) -> Value:
        """The paper's theta_max, Eq. 18, in terms of the radius."""
        return self.half_angle - arcsin(minimum(self.offset_km / radius_km, 1 - 1e-9))


class Observer(ABC):
    """Something that sees the craft from some places at some times.

    Times are seconds from time zero and positions are inertial, in km, of shape (3, ...).
    """

    name: str
    moves: bool
    rate_rad_s: float = 0.0  # the fastest it turns about the body's centre

    @abstractmethod
    def parameters(self, near_s: float | None = None) -> Array:
        """The numbers that set this observer apart from others of its kind, for `view`.

        They hold roughly at all times or, given `near_s`, exactly around that time.
        """

    @abstractmethod
    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        """Smooth margins, roughly in radians, that are all positive where the craft is seen."""

    @abstractmethod
    def lies_in(self, normal: Array) -> bool:
        """Whether the observer stays in the plane with this normal."""

    def margin(self, time_s: Value, position: Vector) -> Array:
        """The least margin, with the observer where it truly is."""
        return self.rough_margin(time_s, position)

    def rough_margin(self, time_s: Value, position: Vector) -> Array:
        return np.asarray(reduce(np.minimum, self.view(self.parameters(), time_s, position)))

    def arc(self, axes: Array) -> Arc | None:
        """The view as an arc in the plane of the first two columns of `axes`, if it is one."""
        return None

    def states(self, time_s: Value) -> Array | None:
        """The observer's own position and velocity, of shape (6, ...), if it has a place."""
        return None

    def elevation_deg(self, time_s: Value, position: Vector) -> Array | None:
        return None
