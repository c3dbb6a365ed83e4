"""A body's gravity field beyond the point mass, turning with the body."""

from dataclasses import dataclass

from nlpmiom.astro.algebra import Value, Vector
from nlpmiom.astro.environment.harmonics import Harmonics
from nlpmiom.astro.rotation import Rotation
from nlpmiom.dynamics.force import Force, SecularRates
from nlpmiom.dynamics.forces.oblateness import Oblateness


@dataclass(frozen=True)
class GravityField(Force):
    """Spherical harmonics from degree 2 up. They include J2, which stands in for them."""

    harmonics: Harmonics
    rotation: Rotation
    oblateness: Oblateness

    @property
    def smooth(self) -> Force:
        return self.oblateness

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        (x, y, z), ((ax, ay, az), (bx, by, bz), (cx, cy, cz)) = position, self.rotation.axes(time_s)
        a, b, c = self.harmonics.acceleration(
            ax * x + ay * y + az * z, bx * x + by * y + bz * z, cx * x + cy * y + cz * z
        )
        return a * ax + b * bx + c * cx, a * ay + b * by + c * cy, a * az + b * bz + c * cz

    def strength(self, radius_km: float) -> float:
        return self.oblateness.strength(radius_km)

    def secular_rates(
        self, semi_latus_km: Value, e2: Value, normal: Vector, mass_kg: Value
    ) -> SecularRates:
        return self.oblateness.secular_rates(semi_latus_km, e2, normal, mass_kg)
