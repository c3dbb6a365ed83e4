"""A station on the body's surface."""

import math
from collections.abc import Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, cross, dot, rotate, sqrt, unit
from nlpmiom.astro.bodies import World
from nlpmiom.astro.frames import geodetic_site
from nlpmiom.model.observers import Station, mask_deg
from nlpmiom.visibility.observer import Arc, Observer


class StationObserver(Observer):
    def __init__(self, world: World, station: Station) -> None:
        self.name, self.world = station.name, world
        self.moves, self.rate_rad_s = bool(world.spin_rad_s), abs(world.spin_rad_s)
        self.mask_deg = mask_deg(station)
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        site, zenith = geodetic_site(
            world.radius_km, world.flattening, latitude, longitude, station.altitude_km
        )
        self._site, self._zenith = site @ world.to_fixed, zenith @ world.to_fixed

    def parameters(self, near_s: float | None = None) -> Array:
        return np.array([*self._site, *self._zenith, math.sin(math.radians(self.mask_deg))])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        sight = self._sight(parameters[:3], time_s, position)
        above = dot(sight, parameters[3:6]) - parameters[6] * sqrt(dot(sight, sight))
        return [above / sqrt(dot(position, position))]

    def _sight(self, site: Vector, time_s: Value, position: Vector) -> list[Value]:
        """From station to craft, with the body turned back to where it was at time zero."""
        if self.moves:
            position = rotate(position, self.world.pole.tolist(), -self.world.spin_rad_s * time_s)
        return combine(1, position, -1, site)

    def lies_in(self, normal: Array) -> bool:
        tilted = self.moves and np.linalg.norm(np.cross(normal, self.world.pole)) > 1e-9
        off = max(abs(unit(self._site) @ normal), abs(self._zenith @ normal))
        return bool(off < 1e-9 and not tilted)

    def arc(self, axes: Array) -> Arc | None:
        if self.moves or np.linalg.norm(unit(self._site) - self._zenith) > 1e-9:
            return None
        x, y, _ = self._zenith @ axes
        half_angle = math.radians(90 - self.mask_deg)
        return Arc(math.atan2(y, x), half_angle, np.linalg.norm(self._site) * math.sin(half_angle))

    def states(self, time_s: Value) -> Array:
        pole, spin = self.world.pole, self.world.spin_rad_s
        position = rotate(self._site, pole, spin * np.asarray(time_s))
        return np.array([*position, *cross(spin * pole, position)])

    def elevation_deg(self, time_s: Value, position: Vector) -> Array:
        sight = self._sight(self._site, time_s, position)
        level = np.linalg.norm(cross(sight, self._zenith), axis=0)
        return np.asarray(np.degrees(np.arctan2(dot(sight, self._zenith), level)))
