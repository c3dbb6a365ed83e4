"""Drag in the Earth's atmosphere, which turns with the Earth."""

import math
from dataclasses import dataclass
from functools import cached_property

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.environment.atmosphere import Atmosphere
from nlpmiom.dynamics.force import Force, SecularRates
from nlpmiom.dynamics.forces.mean_drag import MeanDrag, drag_km_s2, fitted_profile
from nlpmiom.dynamics.forces.oblateness import Oblateness

_LANDED_KM = 60.0  # above the equatorial radius, which is 81 km above the poles


@dataclass(frozen=True)
class Drag(Force):
    """Drag on a sphere. `orbit` and `span_s` say where and when its stand-in should be best."""

    atmosphere: Atmosphere
    area_m2: float  # times the drag coefficient
    mass_kg: float  # at time zero
    oblateness: Oblateness
    orbit: Elements
    span_s: float

    decays = True

    @cached_property
    def smooth(self) -> MeanDrag:
        profile = fitted_profile(self.atmosphere, self.oblateness, self.orbit, self.span_s)
        return MeanDrag(profile, self.area_m2, self.mass_kg, self._spin_rad_s, self.oblateness)

    @cached_property
    def _spin_rad_s(self) -> tuple[float, ...]:
        body = self.atmosphere.body
        return tuple((body.spin_rad_s * body.pole).tolist())

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        density = self.atmosphere.density_kg_m3(time_s, position)
        return drag_km_s2(density * self.area_m2 / mass_kg, self._spin_rad_s, position, velocity)

    def strength(self, radius_km: float) -> float:
        return self.smooth.strength(radius_km)

    def secular_rates(
        self, semi_latus_km: Value, e2: Value, normal: Vector, mass_kg: Value
    ) -> SecularRates:
        return self.smooth.secular_rates(semi_latus_km, e2, normal, mass_kg)

    def ends_flight(self, position: Array) -> bool:
        return math.hypot(*position) < self.atmosphere.body.radius_km + _LANDED_KM
