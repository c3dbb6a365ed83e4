"""A station behind a horizon mask, which may cut one pass into several windows."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nlpmiom.astro.algebra import Array, Value, Vector
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.results.checks import Check, at_least
from nlpmiom.model.tables.mask import MaskPoints
from nlpmiom.visibility.horizon import Horizon
from nlpmiom.visibility.mask_edges import (
    EDGE_SIZE,
    ELEVATION_AT,
    NO_EDGE,
    edge_margin,
    window_edges,
)
from nlpmiom.visibility.observer import Locate, Near, Observer, StatedLimit, view_tolerance
from nlpmiom.visibility.spans import Span
from nlpmiom.visibility.station import StationObserver

_CULMINATION_RAD = 0.02  # by which the elevation may peak or dip between two samples
_TRACK_SAMPLES = 64
_MOST_TURN_RAD = 0.7  # of the station, in which a track across its sky is still nearly straight


class MaskedObserver(Observer):
    """A station that also needs the craft above a horizon. `key` is the problem's key of that.

    The NLP sees only the two stretches of the horizon at which a burn's own window opens and
    closes. So its size does not grow with the mask's, and no burn can straddle a notch.
    """

    kind, anchored = "station", True

    def __init__(self, station: StationObserver, points: MaskPoints, key: str) -> None:
        self._station, self._points, self._key = station, points, key
        self.name, self.moves, self.rate_rad_s = station.name, station.moves, station.rate_rad_s
        self._horizon, self._size = Horizon(points), len(station.parameters())

    @property
    def form(self) -> str:
        return f"masked_{self._station.form}"

    def parameters(self, near: Near | None = None) -> Array:
        edges = self._edges(near) if near else [NO_EDGE, NO_EDGE]
        return np.concatenate([self._station.parameters(near), *edges])

    def _edges(self, near: Near) -> list[Array]:
        span, locate = near.track(_MOST_TURN_RAD / self.rate_rad_s if self.moves else math.inf)
        if not span.first < span.last:
            return [NO_EDGE, NO_EDGE]
        times_s = np.linspace(*span, _TRACK_SAMPLES)
        times_s = np.union1d(times_s, self.corners(times_s, locate))
        return window_edges(self._station, self._horizon, locate, times_s, near.time_s)

    def limits(self, near: Near) -> Iterator[StatedLimit]:
        for k, edge in enumerate(self._edges(near)):
            place = self._size + k * EDGE_SIZE + ELEVATION_AT
            value_deg = math.degrees(edge[ELEVATION_AT])
            yield StatedLimit(self._key, value_deg, place, math.radians(1), math.degrees(1))

    def view(
        self, parameters: Sequence[Value] | Array, time_s: Value, position: Vector
    ) -> list[Value]:
        own, edges = parameters[: self._size], parameters[self._size :]
        sight, scale_km = self._station.sight(own, time_s, position)
        return [
            *self._station.view(own, time_s, position),
            *(edge_margin(edges[at : at + EDGE_SIZE], sight, scale_km) for at in (0, EDGE_SIZE)),
        ]

    def rough_margin(self, time_s: Value, position: Vector) -> Array:
        sight, scale_km = self._station.true_sight(time_s, position)
        clearance = self._horizon.clearance(*self._station.angles(sight))
        above = clearance * np.linalg.norm(sight, axis=0) / scale_km
        return np.asarray(np.minimum(self._station.margin(time_s, position), above))

    def corners(self, times_s: Array, locate: Locate) -> Array:
        def angles(at_s: Array) -> tuple[Array, Array]:
            return self._station.angles(self._station.true_sight(at_s, locate(at_s))[0])

        _, elevations = angles(times_s)
        lower, higher = np.sort([elevations[:-1], elevations[1:]], axis=0)
        low = lower - _CULMINATION_RAD < self._horizon.elevations.max()
        low &= higher + _CULMINATION_RAD > self._horizon.elevations.min()
        return self._horizon.crossings(times_s, lambda at_s: angles(at_s)[0], low)

    def lies_in(self, normal: Array) -> bool:
        return False  # a hill may be passed on one side

    def states(self, time_s: Value) -> Array:
        return self._station.states(time_s)

    def elevation_deg(self, time_s: Value, position: Vector) -> Array:
        return self._station.elevation_deg(time_s, position)

    def light_time_s(self, time_s: float, position: Array) -> float | None:
        return self._station.light_time_s(time_s, position)

    def checks(self, path: Trajectory, span: Span, burn: str, during: str = "") -> Iterator[Check]:
        yield from self._station.checks(path, span, burn, during)
        time_s, _ = self._worst(path, span)
        position = path.positions(time_s)
        azimuth_deg, elevation_deg = self._station.look_angles_deg(time_s, position)
        sight, scale_km = self._station.true_sight(time_s, position)
        slack_deg = math.degrees(view_tolerance(path.forces)) * float(scale_km) / math.hypot(*sight)
        # The slack is allowed sideways too, which is what counts at a wall.
        beside_deg = azimuth_deg + slack_deg * np.array([0, -1, 1])
        azimuths_deg, elevations_deg = np.transpose(self._points)
        least_deg = np.interp(beside_deg, azimuths_deg, elevations_deg, period=360)
        name = f"{burn}: elevation at {self.name}{during}, at azimuth {azimuth_deg:.1f} deg"
        slack_deg += least_deg[0] - least_deg.min()
        yield at_least(name, elevation_deg, least_deg[0], "deg", slack_deg, self._key)
