"""A station on the body's surface."""

import math
from collections.abc import Iterator, Sequence

import erfa
import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector, combine, cross, dot, rotate, sqrt, unit
from nlpmiom.astro.bodies import CentralBody
from nlpmiom.astro.frames import geodetic_site
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check, at_least
from nlpmiom.model.tables.observers import Station, has_flat_mask, mask_deg
from nlpmiom.visibility.observer import Arc, Near, Observer, view_tolerance
from nlpmiom.visibility.spans import Span

PARAMETER_COUNT = 7


class StationObserver(Observer):
    """A station that sees the craft above an elevation mask, and turns with its body.

    Its lines of sight are given with the body turned back to where it was at time zero.

    Attributes:
        axes: The directions east, north and up at time zero, as rows.
    """

    kind = "station"

    def __init__(self, body: CentralBody, station: Station) -> None:
        self.name, self.body = station.name, body
        self.moves, self.rate_rad_s = bool(body.spin_rad_s), abs(body.spin_rad_s)
        self.mask_deg, self._flat = mask_deg(station), has_flat_mask(station)
        latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
        site, zenith = geodetic_site(
            body.radius_km, body.flattening, latitude, longitude, station.altitude_km
        )
        self._site, self._zenith = site @ body.to_fixed, zenith @ body.to_fixed
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0]) @ body.to_fixed
        self.axes = np.array([east, np.cross(self._zenith, east), self._zenith])
        self._latitude, self._longitude = latitude, longitude

    def parameters(self, near: Near | None = None) -> Array:
        return np.array([*self._site, *self._zenith, math.sin(math.radians(self.mask_deg))])

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        zenith, sin_mask = parameters[3:6], parameters[6]
        sight, scale_km = self.sight(parameters, time_s, position)
        above = dot(sight, zenith) - sin_mask * sqrt(dot(sight, sight))
        return [above / scale_km]

    def sight(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> tuple[list[Value], Value]:
        """Return the line of sight in km, and the length by which a margin becomes an angle."""
        scale_km = sqrt(dot(position, position))
        if self.moves:
            position = rotate(position, self.body.pole.tolist(), -self.body.spin_rad_s * time_s)
        return combine(1, position, -1, parameters[:3]), scale_km

    def true_sight(self, time_s: Value, position: Vector) -> tuple[Array, Array]:
        """Return `sight` as numbers, at any time."""
        sight, scale_km = self.sight(self._site, time_s, position)
        return np.array(sight), scale_km

    def angles(self, sight: Array) -> tuple[Array, Array]:
        """Return the azimuth and the elevation of lines of sight, in radians."""
        east, north, up = np.tensordot(self.axes, sight, 1)
        return np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))

    def look_angles_deg(self, time_s: Value, position: Array) -> tuple[Value, Value]:
        """Return the azimuth and the elevation by ERFA's route, as the replay's second opinion."""
        sight, body = position - self.states(time_s)[:3], self.body
        fixed = np.tensordot(body.to_fixed, rotate(sight, body.pole, -body.spin_rad_s * time_s), 1)
        longitude, declination = erfa.c2s(np.moveaxis(fixed, 0, -1))
        azimuth, elevation = erfa.hd2ae(self._longitude - longitude, declination, self._latitude)
        return np.degrees(azimuth), np.degrees(elevation)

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
        _, elevation = self.angles(self.true_sight(time_s, position)[0])
        return np.asarray(np.degrees(elevation))

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        if not self._flat:
            return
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
