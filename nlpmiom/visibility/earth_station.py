"""A station on the Earth, which tracks a craft in orbit about another body."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, dot, rotate, sqrt
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.environment.ephemeris import track_of
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check, at_least
from nlpmiom.model.tables.body import Body, central_body_of
from nlpmiom.model.tables.observers import Station
from nlpmiom.visibility.distant import cubic_about, limb_angle_deg, on_cubic, past_the_limb
from nlpmiom.visibility.observer import Near, view_tolerance
from nlpmiom.visibility.spans import Span, least_of, sample_times
from nlpmiom.visibility.station import PARAMETER_COUNT, StationObserver

LIGHT_KM_S = 299792.458
_HALF_STEP_S = 1.0  # of the difference that gives the Earth's velocity


class EarthStationObserver(StationObserver):
    """A station that sees the craft above its mask, unless the craft's own body is in the way.

    The geometry is that of one instant, at the craft: light time is stated, and not allowed for.
    """

    anchored = True

    def __init__(self, centre: CentralBody, station: Station) -> None:
        earth = central_body_of(Body(), centre.epoch)
        to_fixed = earth.to_fixed @ centre.to_celestial
        super().__init__(replace(earth, to_fixed=to_fixed, pole=to_fixed[2]), station)
        self._centre = centre

    @property
    def form(self) -> str:
        return "earth_station"

    def parameters(self, near: Near | None = None) -> Array:
        earth = cubic_about("earth", self._centre, near.time_s if near else 0.0)
        return np.concatenate([super().parameters(), earth])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        earth = on_cubic(parameters[PARAMETER_COUNT:], time_s)
        return self._view(parameters, earth, time_s, position)

    def rough_margin(self, time_s: Value, position: Vector) -> Array:
        margins = self._view(super().parameters(), self._earth(time_s), time_s, position)
        return np.asarray(np.minimum(*margins))

    def _view(
        self, parameters: Sequence[Value] | Array, earth: Vector, time_s: Value, position: Vector
    ) -> list[Value]:
        site, zenith, sin_mask = parameters[:3], parameters[3:6], parameters[6]
        sight, distance = self._sight_from(site, earth, time_s, position)
        turned = rotate(site, self.body.pole.tolist(), self.body.spin_rad_s * time_s)
        clear = past_the_limb(self._centre.radius_km, position, combine(1, earth, 1, turned))
        return [dot(sight, zenith) / distance - sin_mask, clear]

    def sight(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> tuple[list[Value], Value]:
        earth = on_cubic(parameters[PARAMETER_COUNT:], time_s)
        return self._sight_from(parameters[:3], earth, time_s, position)

    def true_sight(self, time_s: Value, position: Vector) -> tuple[Array, Array]:
        sight, distance = self._sight_from(self._site, self._earth(time_s), time_s, position)
        return np.array(sight), distance

    def _sight_from(
        self, site: Vector, earth: Vector, time_s: Value, position: Vector
    ) -> tuple[list[Value], Value]:
        sight, _ = super().sight(site, time_s, combine(1, position, -1, earth))
        return sight, sqrt(dot(sight, sight))

    def _earth(self, time_s: Value) -> Array:
        return np.asarray(track_of("earth", self._centre)(np.asarray(time_s, dtype=float)))

    def lies_in(self, normal: Array) -> bool:
        return False

    def states(self, time_s: Value) -> Array:
        before, after = (self._earth(np.add(time_s, way * _HALF_STEP_S)) for way in (-1, 1))
        earth = np.concatenate([self._earth(time_s), (after - before) / (2 * _HALF_STEP_S)])
        return np.asarray(super().states(time_s) + earth)

    def light_time_s(self, time_s: float, position: Array) -> float:
        return math.dist(position, self.states(time_s)[:3]) / LIGHT_KM_S

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        def limb_deg(times_s: Array) -> Array:
            places = path.positions(times_s), self.states(times_s)[:3]
            return limb_angle_deg(self._centre.radius_km, *places)

        def elevation_deg(times_s: Array) -> Array:
            return np.asarray(self.look_angles_deg(times_s, path.positions(times_s))[1])

        grid = sample_times(path, *span, self.rate_rad_s)
        slack_deg = math.degrees(view_tolerance(path.forces))
        name, (_, lowest_deg) = (
            f"{burn}: elevation at {self.name}{during}",
            least_of(elevation_deg, grid),
        )
        slope = max(math.cos(math.radians(self.mask_deg)), 0.1)
        if self._flat:
            yield at_least(name, lowest_deg, self.mask_deg, "deg", slack_deg / slope)
        name = f"{burn}: angle of {self.name} past the limb{during}"
        yield at_least(name, least_of(limb_deg, grid)[1], 0.0, "deg", slack_deg)
