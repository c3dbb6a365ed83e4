"""Drag in air whose density depends on the radius alone, which stands in for the real air."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nlpmiom.astro.algebra import TURN, Value, Vector, dot, exp, minimum, rotate, sqrt
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.environment.atmosphere import Atmosphere
from nlpmiom.astro.fitting import non_negative_fit
from nlpmiom.dynamics.force import Force, SecularRates
from nlpmiom.dynamics.forces.oblateness import Oblateness

# The density stops growing about this altitude, so that no trial orbit meets a wall of air.
_FLOOR_KM, _FLOOR_WIDTH_KM = 110.0, 10.0
_FITTED_KM = np.geomspace(20, 900, 24) + 100
_SCALE_HEIGHTS_KM = np.geomspace(6, 400, 9)
_FITTED_ANGLES, _FITTED_TIMES = 24, 7
_TYPICAL_SCALE_HEIGHT_KM = 50.0  # sets how much of an ellipse counts as near its periapsis
_BLEND = 1.2  # makes the formulas below follow the Bessel functions I0 and I1 at every argument


@dataclass(frozen=True)
class Profile:
    """A density that is a sum of exponentials in the height above a floor."""

    floor_km: float  # a radius
    layers: tuple[tuple[float, float], ...]  # each one's density at the floor, and scale height

    def parts_kg_m3(self, radius_km: Value) -> list[Value]:
        """Return each layer's density."""
        height_km = _above(radius_km - self.floor_km)
        return [density * exp(height_km * (-1 / scale_km)) for density, scale_km in self.layers]

    def density_kg_m3(self, radius_km: Value) -> Value:
        """Return the density."""
        return sum(self.parts_kg_m3(radius_km))

    def scale_height_km(self, radius_km: Value) -> Value:
        """Return the rise in which the density falls by a factor of e."""
        # The extra layer is far thinner than air, and keeps the ratio finite where there is none.
        parts = [*self.parts_kg_m3(radius_km), 1e-30]
        scales_km = [*(scale_km for _, scale_km in self.layers), self.layers[-1][1]]
        return sum(parts) / sum(part / km for part, km in zip(parts, scales_km, strict=True))


def _above(height_km: Value) -> Value:
    """Return a height, bent smoothly so that it stays above zero."""
    return (height_km + sqrt(height_km * height_km + _FLOOR_WIDTH_KM**2)) / 2


def drag_km_s2(per_m: Value, spin_rad_s: Vector, position: Vector, velocity: Vector) -> Vector:
    """Return the drag in air that turns. `per_m` is density times drag area over mass."""
    (wx, wy, wz), (x, y, z), (vx, vy, vz) = spin_rad_s, position, velocity
    vx, vy, vz = vx - wy * z + wz * y, vy - wz * x + wx * z, vz - wx * y + wy * x
    braking = -500 * per_m * (vx * vx + vy * vy + vz * vz) ** 0.5
    return braking * vx, braking * vy, braking * vz


@dataclass(frozen=True)
class MeanDrag(Force):
    """Drag in a `Profile`, with King-Hele's rates of decay."""

    profile: Profile
    area_m2: float  # times the drag coefficient
    mass_kg: float  # at time zero
    spin_rad_s: tuple[float, ...]
    oblateness: Oblateness

    steady = True
    decays = True

    def acceleration(
        self, time_s: Value, position: Vector, velocity: Vector, mass_kg: Value
    ) -> Vector:
        density = self.profile.density_kg_m3(sqrt(dot(position, position)))
        return drag_km_s2(density * self.area_m2 / mass_kg, self.spin_rad_s, position, velocity)

    def strength(self, radius_km: float) -> float:
        density = float(self.profile.density_kg_m3(radius_km))
        return 500 * density * self.area_m2 / self.mass_kg * radius_km

    def secular_rates(
        self, semi_latus_km: Value, e2: Value, normal: Vector, mass_kg: Value
    ) -> SecularRates:
        """Average the drag over a revolution, in which it acts mostly about the periapsis.

        With z = a e / H for the scale height H, the mean density is that at the periapsis times
        I0(z) / exp(z), and the mean cosine of the eccentric anomaly that it weights is I1 / I0
        (King-Hele, Satellite Orbits in an Atmosphere, chapter 4). Both are written in z squared.
        """
        bulge = self.oblateness
        e2 = minimum(e2, 0.999)
        a = semi_latus_km / (1 - e2)
        swing2, cosine = a * a * e2, dot(normal, bulge.pole)
        # Under J2 a craft flies lower than its mean elements say, unless its orbit is steep.
        middle_km = a - 0.75 * bulge.j2 * bulge.radius_km**2 * (3 * cosine**2 - 1) / semi_latus_km
        typical_km = _BLEND * _TYPICAL_SCALE_HEIGHT_KM
        low_km = middle_km - sqrt(swing2 + typical_km**2) + typical_km / 2
        scale_km = self.profile.scale_height_km(low_km)
        s = sqrt(swing2 / (scale_km * scale_km) + _BLEND**2)
        low_km = middle_km - scale_km * (s - _BLEND)
        density = self.profile.density_kg_m3(low_km) * sqrt((0.5 + _BLEND) / (0.5 + s))
        leverage = a / (scale_km * (0.5 + s))
        near = e2 * leverage  # e cos E, where the drag acts
        speed2 = (1 + near) / (1 - near)  # over that of a circle of radius a
        period_s = sqrt(a / bulge.mu_km3_s2) * a  # for one radian
        wind = 1 - dot(normal, self.spin_rad_s) * period_s * (1 - near) / sqrt(speed2)
        shrinking = (-1000 * self.area_m2 / mass_kg) * density * a * wind * wind
        shrinking = shrinking * (1 + near) * sqrt(speed2)
        return SecularRates(
            semi_major_axis=shrinking, eccentricity=shrinking * (1 - near) * leverage
        )


@lru_cache(maxsize=64)
def fitted_profile(
    atmosphere: Atmosphere, oblateness: Oblateness, orbit: Elements, span_s: float
) -> Profile:
    """Fit the mean density on circles in an orbit's plane, as that drifts through a span of time.

    The mean is weighted towards the periapsis, as an ellipse's drag is.
    """
    body, e = atmosphere.body, orbit.eccentricity
    a, (node, ahead, normal) = orbit.semi_major_axis_km, orbit.node_axes.T
    rates = oblateness.secular_rates(a * (1 - e * e), e * e, normal, None)
    angles = np.arange(_FITTED_ANGLES) * TURN / _FITTED_ANGLES
    weights = np.exp(a * e / (1 + e) / _TYPICAL_SCALE_HEIGHT_KM * (np.cos(angles) - 1))
    radii_km, means = body.radius_km + _FITTED_KM, []
    for share in (np.arange(_FITTED_TIMES) + 0.5) / _FITTED_TIMES:
        swept = share * span_s * math.sqrt(body.mu_km3_s2 / a**3)
        latitudes = orbit.arg_periapsis + rates.periapsis * swept + angles
        ring = np.outer(node, np.cos(latitudes)) + np.outer(ahead, np.sin(latitudes))
        ring = np.array(rotate(ring, oblateness.pole, rates.node * swept))
        positions = (ring[:, None, :] * radii_km[:, None]).reshape(3, -1)
        densities = atmosphere.sampled_kg_m3(float(share * span_s), positions)
        means.append(densities.reshape(len(radii_km), -1) @ weights / weights.sum())
    layers = np.exp(-_above(_FITTED_KM - _FLOOR_KM)[:, None] / _SCALE_HEIGHTS_KM)
    layers /= np.mean(means, axis=0)[:, None]
    sizes = layers.max(axis=0)
    densities = non_negative_fit(layers / sizes, np.ones(len(radii_km))) / sizes
    pairs = zip(densities.tolist(), _SCALE_HEIGHTS_KM.tolist(), strict=True)
    return Profile(body.radius_km + _FLOOR_KM, tuple(pair for pair in pairs if pair[0] > 0))
