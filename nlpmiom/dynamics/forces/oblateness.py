"""The pull of a body's equatorial bulge: the J2 term of its gravity field."""

from dataclasses import dataclass

from nlpmiom.astro.algebra import Value, Vector, dot, maximum, sqrt
from nlpmiom.dynamics.force import Force, SecularRates


@dataclass(frozen=True)
class Oblateness(Force):
    """J2 about a fixed pole. The formulas are in Vallado's Fundamentals, sections 8.7 and 9.6."""

    mu_km3_s2: float
    radius_km: float
    j2: float
    pole: tuple[float, ...]

    steady = True

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        (x, y, z), (px, py, pz) = position, self.pole
        r2, height = x * x + y * y + z * z, x * px + y * py + z * pz
        pull = (-1.5 * self.j2 * self.mu_km3_s2 * self.radius_km**2) * r2**-2.5
        radial, polar = pull * (1 - 5 * height * height / r2), 2 * pull * height
        return radial * x + polar * px, radial * y + polar * py, radial * z + polar * pz

    def strength(self, radius_km: float) -> float:
        return abs(self.j2) * (self.radius_km / radius_km) ** 2

    def secular_rates(
        self, semi_latus_km: Value, e2: Value, normal: Vector, mass_kg: Value
    ) -> SecularRates:
        k = (0.75 * self.j2 * self.radius_km**2) / (semi_latus_km * semi_latus_km)
        cos_inclination = dot(normal, self.pole)
        c2 = cos_inclination * cos_inclination
        return SecularRates(
            node=-2 * k * cos_inclination,
            periapsis=k * (5 * c2 - 1),
            mean_anomaly=k * (3 * c2 - 1) * sqrt(maximum(1 - e2, 1e-9)),
        )
