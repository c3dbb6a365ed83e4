"""The pull of another body, such as the Sun or the Moon."""

import math
from dataclasses import dataclass

from nlpmiom.astro.algebra import Value, Vector
from nlpmiom.astro.interpolation import Interpolated
from nlpmiom.dynamics.force import Force


@dataclass(frozen=True)
class ThirdBody(Force):
    """A point mass's pull on the craft, less its pull on the central body."""

    mu_km3_s2: float
    central_mu_km3_s2: float
    track: Interpolated  # its position from the central body

    @property
    def smooth(self) -> None:
        return None

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        (x, y, z), (sx, sy, sz) = position, self.track(time_s)
        x, y, z = sx - x, sy - y, sz - z
        direct = self.mu_km3_s2 * (x * x + y * y + z * z) ** -1.5
        indirect = self.mu_km3_s2 * (sx * sx + sy * sy + sz * sz) ** -1.5
        return direct * x - indirect * sx, direct * y - indirect * sy, direct * z - indirect * sz

    def strength(self, radius_km: float) -> float:
        share = min(radius_km / math.hypot(*self.track(0.0)), 1.0)
        return self.mu_km3_s2 / self.central_mu_km3_s2 * share**3
