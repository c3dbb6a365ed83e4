"""A stationary orbit above one longitude."""

import math
from collections.abc import Iterator

from nlpmiom.astro.algebra import absolute, arctan, sqrt
from nlpmiom.astro.conics.elements import Elements
from nlpmiom.astro.conics.kepler import mean_anomaly
from nlpmiom.astro.conics.quaternion import (
    Z_AXIS,
    frame_of,
    inverse,
    plane_frame,
    product,
    rotation,
)
from nlpmiom.astro.special_orbits import synchronous_radius_km
from nlpmiom.targets.allowance import Reading
from nlpmiom.targets.eccentricity import Eccentricity
from nlpmiom.targets.plane import Inclination
from nlpmiom.targets.requirement import Requirement, Setting
from nlpmiom.targets.target import Arrival, Residual

_KEY = "longitude_tolerance_deg"
_RADIUS_ROUNDS = 3  # each gains a factor of the perturbation's strength


def stationary(setting: Setting, longitude_deg: float) -> list[Requirement]:
    """Return what makes an orbit stand above a longitude: it is round, level, and in step."""
    inclination_deg = 180.0 * (setting.body.spin_rad_s < 0)
    return [
        Eccentricity(setting, 0.0),
        Inclination(setting, setting.equator_axes, inclination_deg),
        Longitude(setting, longitude_deg),
    ]


class Longitude(Requirement):
    """A mean longitude over the turning body, and the semi-major axis at which it does not drift.

    The mean longitude leaves out the daily swing that an eccentricity or an inclination gives.
    """

    timed = True

    def __init__(self, setting: Setting, wanted_deg: float) -> None:
        super().__init__(setting)
        body, self._axes, self._wanted_deg = setting.body, setting.equator_axes, wanted_deg
        self._way = math.copysign(1, body.spin_rad_s)
        x, y, _ = body.to_fixed[0] @ self._axes
        self._start = math.atan2(y, x) + math.radians(wanted_deg)  # the place at time zero
        self._axis_km = plain_km = synchronous_radius_km(body.mu_km3_s2, body.spin_rad_s)
        for _ in range(_RADIUS_ROUNDS * setting.forces.perturbed):
            rates = setting.forces.secular_rates(self._axis_km, 0.0, self._way * body.pole)
            gain = self._way * rates.node + rates.periapsis + rates.mean_anomaly
            self._axis_km = plain_km * float(1 + gain) ** (2 / 3)

    def nearest(self, orbit: Elements) -> Elements:
        return orbit._replace(semi_major_axis_km=self._axis_km)

    def phase_gap(self, orbit: Elements) -> float:
        gap = abs(math.remainder(self._lead(orbit, 0.0), math.tau))
        return max(gap - math.radians(self.setting.tolerance(_KEY)), 0.0)

    def residuals(self, arrival: Arrival, aim: Elements) -> dict[str, Residual]:
        craft, axis = arrival.craft, self._axis_km / arrival.length_km
        place = self._start + self.setting.body.spin_rad_s * arrival.time_s
        wanted = product(frame_of(self._axes), plane_frame(place, math.pi * (self._way < 0)))
        own = product(craft.frame, rotation(Z_AXIS, craft.theta - craft.centre_equation))
        w, _, _, z = product(inverse(wanted), own)
        # This is the angle between them, up to its sign, over the whole turn.
        lead = 4 * arctan(z / (sqrt(w * w + z * z) + absolute(w)))
        # A small burn makes up a large angle over many revolutions.
        leverage = axis**1.5 / max(arrival.max_duration, axis**1.5)
        most = leverage * self.setting.room_rad(_KEY, aim)
        return {
            "size": Residual((1 - axis * (1 - craft.e2) / craft.p) / 2),
            "longitude": Residual(leverage * lead, -most, most),
        }

    def readings(self, orbit: Elements, time_s: float) -> Iterator[Reading]:
        allowed, wanted_deg = self.setting.allowance(orbit), self._wanted_deg
        found_deg = wanted_deg + math.degrees(self._lead(orbit, time_s))
        reading = self.setting.reading(
            "mean longitude", "deg", found_deg, wanted_deg, _KEY, allowed.plane_deg
        )
        yield reading.nearest(360)
        axis_km, allowed_km = orbit.semi_major_axis_km, allowed.semi_major_axis_km
        yield Reading("semi-major axis", "km", axis_km, self._axis_km, 0.0, "", allowed_km)

    def _lead(self, orbit: Elements, time_s: float) -> float:
        """Return how far east of the wanted longitude a craft's mean longitude is, in radians."""
        own = orbit.rotated(self._axes.T)
        anomaly = mean_anomaly(own.true_anomaly, own.eccentricity)
        longitude = own.raan + self._way * (own.arg_periapsis + anomaly)
        return longitude - self._start - self.setting.body.spin_rad_s * time_s
