"""A station on the body's surface."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, cross, dot, rotate, sqrt, unit
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.frames import geodetic_site
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.checks import Check, at_least
from nlpmiom.model.observers import Station, mask_deg
from nlpmiom.visibility.observer import Arc, Observer, view_tolerance
from nlpmiom.visibility.spans import Span


class StationObserver(Observer):
    """A station that sees the craft above an elevation mask, and turns with its body."""

    kind = "station"

    def __init__(self, body: CentralBody, station: Station) -> None:
        self.name, self.body = station.name, body
        self.moves, self.rate_rad_s = bool(body.spin_rad_s), abs(body.spin_rad_s)
        self.mask_deg = mask_deg(station)
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        site, zenith = geodetic_site(
            body.radius_km, body.flattening, latitude, longitude, station.altitude_km
        )
        self._site, self._zenith = site @ body.to_fixed, zenith @ body.to_fixed

    def parameters(self, near_s: float | None = None) -> Array:
        return np.array([*self._site, *self._zenith, math.sin(math.radians(self.mask_deg))])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        site, zenith, sin_mask = parameters[:3], parameters[3:6], parameters[-1]
        sight = self._sight(site, time_s, position)
        above = dot(sight, zenith) - sin_mask * sqrt(dot(sight, sight))
        return [above / sqrt(dot(position, position))]

    def _sight(self, site: Vector, time_s: Value, position: Vector) -> list[Value]:
        """Return the line of sight, with the body turned back to where it was at time zero."""
        if self.moves:
            position = rotate(position, self.body.pole.tolist(), -self.body.spin_rad_s * time_s)
        return combine(1, position, -1, site)

    def lies_in(self, normal: Array) -> bool:
        tilted = self.moves and np.linalg.norm(np.cross(normal, self.body.pole)) > 1e-9
        off = max(abs(unit(self._site) @ normal), abs(self._zenith @ normal))
        return bool(off < 1e-9 and not tilted)

    def arc(self, axes: Array) -> Arc | None:
        if self.moves or np.linalg.norm(unit(self._site) - self._zenith) > 1e-9:
            return None
        x, y, _ = self._zenith @ axes
        half_angle = math.radians(90 - self.mask_deg)
        return Arc(math.atan2(y, x), half_angle, np.linalg.norm(self._site) * math.sin(half_angle))

    def states(self, time_s: Value) -> Array:
        pole, spin = self.body.pole, self.body.spin_rad_s
        position = rotate(self._site, pole, spin * np.asarray(time_s))
        return np.array([*position, *cross(spin * pole, position)])

    def elevation_deg(self, time_s: Value, position: Vector) -> Array:
        sight = self._sight(self._site, time_s, position)
        level = np.linalg.norm(cross(sight, self._zenith), axis=0)
        return np.asarray(np.degrees(np.arctan2(dot(sight, self._zenith), level)))

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        time_s, _ = self._worst(path, span)
        position = path.positions(time_s)
        range_km = math.dist(position, self.states(time_s)[:3])
        slack_deg = math.degrees(view_tolerance(path.forces)) * math.hypot(*position) / range_km
        slack_deg /= max(math.cos(math.radians(self.mask_deg)), 0.1)
        name, elevation_deg = (
            f"{burn}: elevation at {self.name}{during}",
            self.elevation_deg(time_s, position),
        )
        elevation = at_least(name, float(elevation_deg), self.mask_deg, "deg", slack_deg)
        yield elevation
        # Whatever else bounds the view must not pass just because the elevation does.
        if elevation.passed and len(self.view(self.parameters(), time_s, position)) > 1:
            yield from super().checks(path, span, burn, during)
