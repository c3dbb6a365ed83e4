"""The pressure of sunlight on a sphere, outside the central body's shadow."""

import math
from dataclasses import dataclass

import numpy as np

from nlpmiom.astro.algebra import Value, Vector, dot
from nlpmiom.astro.bodies import BUILT_IN, CentralBody
from nlpmiom.astro.environment.ephemeris import AU_KM
from nlpmiom.astro.interpolation import Interpolated
from nlpmiom.dynamics.force import Force

_PRESSURE_N_M2 = 4.56e-6  # at 1 au
_SUN_RADIUS_KM = BUILT_IN["sun"].radius_km


@dataclass(frozen=True)
class RadiationPressure(Force):
    """The model of Montenbruck and Gill's Satellite Orbits, section 3.4, with a conical shadow."""

    body: CentralBody
    sun: Interpolated  # its position from the central body
    area_m2: float  # times the reflectivity
    mass_kg: float  # at time zero

    @property
    def smooth(self) -> None:
        return None

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        (x, y, z), (sx, sy, sz) = position, self.sun(time_s)
        ray = x, y, z = x - sx, y - sy, z - sz
        distance_km = (x * x + y * y + z * z) ** 0.5
        push = _PRESSURE_N_M2 / 1000 * AU_KM**2 * self.area_m2 / mass_kg / distance_km**3
        if self.body.name != "sun":
            push = push * self._sunlight(position, ray, distance_km)
        return push * x, push * y, push * z

    def strength(self, radius_km: float) -> float:
        distance_km = math.hypot(*self.sun(0.0)) or radius_km
        push = _PRESSURE_N_M2 / 1000 * self.area_m2 / self.mass_kg * (AU_KM / distance_km) ** 2
        return push * radius_km**2 / self.body.mu_km3_s2

    def _sunlight(self, position: Vector, ray: Vector, distance_km: Value) -> Value:
        """Return the share of the Sun's disc that the body leaves in view."""
        radius_km = dot(position, position) ** 0.5
        cosine = dot(position, ray) / (radius_km * distance_km)
        sun, sine = _SUN_RADIUS_KM / distance_km, self.body.radius_km / radius_km
        if isinstance(cosine, float):  # nearly always the answer is plain, and NumPy is slow
            clear = math.acos(max(-1.0, min(cosine, 1.0))) - math.asin(min(sine, 1.0))
            if abs(clear) >= sun and (clear > 0 or sine > sun):
                return float(clear > 0)
        apart = np.maximum(np.arccos(np.clip(cosine, -1, 1)), 1e-12)
        return 1 - _overlap(sun, np.arcsin(np.minimum(sine, 1)), apart) / (math.pi * sun * sun)


def _overlap(first: Value, second: Value, apart: Value) -> Value:
    """Return the area that two discs of these radii share, with their centres this far apart."""
    chord = (apart * apart + first * first - second * second) / (2 * apart)
    area = 0.0
    for radius, offset in ((first, chord), (second, apart - chord)):
        angle = 2 * np.arccos(np.clip(offset / radius, -1, 1))
        area = area + radius * radius * (angle - np.sin(angle)) / 2
    return area
