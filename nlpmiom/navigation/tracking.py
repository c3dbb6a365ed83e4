"""Who measures the craft, when, and what each measurement says about its state."""

import math
from dataclasses import dataclass

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.dynamics.trajectory import Trajectory
from nlpmiom.model.tables.navigation import Measurement, Navigation, measurement_of
from nlpmiom.resolved import ResolvedProblem
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span

_ROUNDS = 3  # of the span finder: a millisecond is enough, and the search asks often


@dataclass(frozen=True, eq=False)
class Tracker:
    """An observer that measures something. With no observer the craft is always in view."""

    observer: Observer | None
    table: Measurement

    def measure(self, times_s: Array, states: Array) -> tuple[Array, Array]:
        """Return values (m, n) and their derivatives by the state (m, 6, n), over their noise."""
        table, count = self.table, states.shape[1]
        eye, zero = np.eye(3)[..., None].repeat(count, axis=2), np.zeros((3, 3, count))
        kinds = [(table.position_sigma_km, states[:3], eye, zero)]
        place = self.observer.states(times_s) if self.observer else None
        if place is not None:
            sight, motion = np.split(states - place.reshape(6, -1), 2)
            distance = np.sqrt(np.sum(sight * sight, axis=0) + 1e-18)
            along = sight / distance
            rate = np.sum(along * motion, axis=0)
            turning = (motion - rate * along) / distance
            # Two angles across the line of sight are its unit vector with noise on each axis.
            across = (eye - along * along[:, None]) / distance
            kinds += [
                (table.range_sigma_km, distance[None], along[None], zero[:1]),
                (table.range_rate_sigma_km_s, rate[None], turning[None], along[None]),
                (math.radians(table.angle_sigma_deg or 0), along, across, zero),
            ]
        values = [value / sigma for sigma, value, _, _ in kinds if sigma]
        slopes = [np.concatenate(parts, axis=1) / sigma for sigma, _, *parts in kinds if sigma]
        return np.concatenate(values), np.concatenate(slopes)

    def spans(self, path: Trajectory, gaps_s: Array) -> Array:
        """Return the start and end (n, 2) of each stretch of unbroken tracking.

        `gaps_s` (m, 2) are in order. Nothing is measured in them, and even an empty one is a cut.
        Tracking starts one interval after the rise, when the first measurement is in. Otherwise
        the search would burn a second into a pass, on a fraction of a measurement.
        """
        edges = _view_edges(self.observer, path) if self.observer else path.steps_s[[0, -1]]
        edges[::2] = np.minimum(edges[::2] + self.table.interval_s, edges[1::2])
        cuts = np.union1d(edges, gaps_s)
        seen = np.searchsorted(edges, cuts[:-1], side="right") % 2 == 1
        seen &= np.searchsorted(gaps_s.ravel(), cuts[:-1], side="right") % 2 == 0
        return np.column_stack([cuts[:-1][seen], cuts[1:][seen]])


def trackers_of(resolved: ResolvedProblem, navigation: Navigation) -> list[Tracker]:
    """Return a tracker for each observer that can make a measurement of its table."""
    trackers = []
    for observer in resolved.observers or (None,):
        table = measurement_of(navigation, observer.name if observer else None)
        if table is None:
            continue
        remote = table.range_sigma_km or table.range_rate_sigma_km_s or table.angle_sigma_deg
        if table.position_sigma_km or (remote and observer and observer.states(0.0) is not None):
            trackers.append(Tracker(observer, table))
    return trackers


def _view_edges(observer: Observer, path: Trajectory) -> Array:
    """Return the times of the first rise, the first set, the second rise, and so on."""
    if len(path.steps_s) == 1:
        return np.empty(0)
    spans = observer.spans(path, Span(0.0, path.steps_s[-1]), 1e-12, _ROUNDS)
    return np.ravel(spans).astype(float)
