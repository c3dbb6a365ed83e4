"""A horizon: the least elevation at each azimuth, straight between its points."""

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value, wrap
from nlpmiom.model.tables.mask import MaskPoints, direction_deg
from nlpmiom.visibility.spans import Curve

_NEAR_RAD = 1e-3
_CROSSING_ROUNDS = 3  # of the secant method, which then finds a point's azimuth to 1e-8 rad


class Horizon:
    """A mask that is closed through north. Angles are in radians, and azimuths run north to east.

    Attributes:
        azimuths: Those of its points, in order from 0 up to a whole turn.
        elevations: The elevation at each.
    """

    def __init__(self, points: MaskPoints) -> None:
        distinct = {direction_deg(azimuth): elevation for azimuth, elevation in points}
        self.azimuths, self.elevations = np.radians(sorted(distinct.items())).T
        widths = np.diff(self.azimuths, append=self.azimuths[0] + TURN)
        self._slopes = np.diff(self.elevations, append=self.elevations[0]) / widths

    def at(self, azimuth: Value) -> tuple[Array, Array]:
        """Return the elevation at azimuths, and its slope there."""
        k = np.searchsorted(self.azimuths, azimuth % TURN, side="right") - 1
        past = (azimuth % TURN - self.azimuths[k]) % TURN
        return self.elevations[k] + self._slopes[k] * past, self._slopes[k]

    def clearance(self, azimuth: Value, elevation: Value) -> Array:
        """Return how far above the horizon a direction is.

        Very near the horizon that is measured square to its slope, so that one tolerance suits
        both a wall and level ground. Elsewhere it is measured straight up.
        """
        least, slope = self.at(azimuth)
        upward = elevation - least
        square = upward / np.hypot(1, slope)
        return np.asarray(square + (upward - square) * np.minimum((square / _NEAR_RAD) ** 2, 1))

    def crossings(self, times_s: Array, azimuth_at: Curve, low: Array) -> Array:
        """Return when a track passes the azimuth of each point.

        `low` says in which cells between the times it is low enough for that to matter.
        """
        cells = np.flatnonzero(low)
        start_s, end_s = times_s[cells], times_s[cells + 1]
        start = azimuth_at(start_s) % TURN
        sweep = wrap(azimuth_at(end_s) - start)
        around = np.concatenate([self.azimuths - TURN, self.azimuths, self.azimuths + TURN])
        first, last = np.searchsorted(around, np.sort([start, start + sweep], axis=0))
        cell = np.repeat(np.arange(len(cells)), last - first)
        wanted = around[np.arange(len(cell)) - np.searchsorted(cell, cell) + first[cell]]
        old_s, old_miss = start_s[cell], start[cell] - wanted
        now_s = old_s - old_miss * (end_s - start_s)[cell] / sweep[cell]
        for _ in range(_CROSSING_ROUNDS if len(cell) else 0):
            miss = wrap(azimuth_at(now_s) - wanted)
            change = np.where(miss == old_miss, np.inf, miss - old_miss)
            step_s, old_s, old_miss = miss * (now_s - old_s) / change, now_s, miss
            now_s = np.clip(now_s - step_s, start_s[cell], end_s[cell])
        return np.asarray(now_s)
