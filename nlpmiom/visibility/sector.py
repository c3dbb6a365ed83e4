"""Plain bounds on the angle in the initial orbit's plane."""

import math
from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, dot, sqrt
from nlpmiom.model.tables.observers import Sector
from nlpmiom.visibility.observer import Arc, Near, Observer


class SectorObserver(Observer):
    """A view of all directions between two angles in one plane, at any radius and time."""

    kind = "sector"

    def __init__(self, axes: Array, sector: Sector) -> None:
        self.name, self.moves, self._axes = sector.name, False, axes
        self.centre = math.radians(sector.theta_max_deg + sector.theta_min_deg) / 2
        self.half_angle = math.radians(sector.theta_max_deg - sector.theta_min_deg) / 2

    def parameters(self, near: Near | None = None) -> Array:
        if self.half_angle >= math.pi:  # a whole circle has no edge
            return np.array([0.0, 0.0, -1.0])
        # Dividing by the sine makes the margin an angle near the edges, however narrow the sector.
        slope = max(math.sin(self.half_angle), 1e-4)
        terms = (math.cos(self.centre), math.sin(self.centre), math.cos(self.half_angle))
        return np.array([term / slope for term in terms])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        x, y = (dot(position, axis) for axis in self._axes.T[:2].tolist())
        cos_centre, sin_centre, cos_half_angle = parameters
        along = (cos_centre * x + sin_centre * y) / sqrt(x * x + y * y + 1e-30)
        return [along - cos_half_angle]

    def lies_in(self, normal: Array) -> bool:
        return True

    def arc(self, axes: Array) -> Arc | None:
        x, y, _ = self._axes[:, 0] @ axes  # the sector's own zero of theta
        centre = self.centre + math.atan2(y, x)
        return Arc(centre, self.half_angle, 0.0) if self.half_angle < math.pi else None
