"""Where along a draft a burn could be made: its windows, as ranges of theta."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conic import Point
from nlpmiom.astro.frames import local_axes
from nlpmiom.astro.oblate import as_list, as_point
from nlpmiom.model.setting import limits_accuracy
from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene

Indices = NDArray[np.intp]

_STEP = 0.02  # of theta between samples
_NEAR_MISS = 0.012  # a pass that fails by this margin may open once the timing changes


class Opening(NamedTuple):
    observer: int
    first: float
    last: float


class Chances(NamedTuple):
    """Points at which one more burn could be made, in order of theta."""

    points: Point
    coasts: Indices  # how many of the draft's burns come before each
    observers: Indices
    left: Array  # the angle to the end of the window


class Course:
    """A draft's whole path, with the coast after its last burn, as a function of theta."""

    def __init__(self, scene: Scene, draft: Draft) -> None:
        self.scene, self.draft = scene, draft
        first = scene.start
        self.start = float(first.theta)
        if scene.setting.free_departure and draft:
            first = draft[0].before
            self.start = first.theta - TURN - (scene.min_tracking / first.period) * TURN
        self.origins = [first, *(node.after for node in draft)]
        self._table = np.array([[*as_list(point), point.theta] for point in self.origins]).T

    def coasts(self, theta: Value) -> Indices:
        return np.asarray(np.searchsorted(self._table[8, 1:], theta))

    def at(self, theta: Value, coasts: Indices | None = None) -> Point:
        origins = self._table[:, self.coasts(theta) if coasts is None else coasts]
        return self.scene.gravity.coast(as_point(list(origins), origins[8]), theta)

    def at_times(self, times: Array) -> Point:
        """At a burn's time, the point just before it."""
        origins = self._table[:, np.searchsorted(self._table[7, 1:], times - 1e-11)]
        return self.scene.gravity.at_time(as_point(list(origins), origins[8]), times)

    def end(self, latest: float, turns: float) -> float:
        """Theta at the latest time, or so many turns past the last burn if that comes first."""
        last = self.origins[-1]
        if last.e2 >= 1:
            return float(last.theta)
        if (latest - last.time) / last.period > turns:
            return float(last.theta + TURN * turns)
        return float(self.scene.gravity.at_time(last, max(latest, last.time)).theta)

    def accuracy(self, end_time: float) -> tuple[Array, Array]:
        """Times, and at each the navigation error as a share of what the limits allow."""
        from nlpmiom.analysis.forecast import sigma_excess

        scene = self.scene
        impulses = [
            (
                node.before.time * scene.time_s,
                node.delta_v * scene.speed_km_s @ local_axes(scene.state(node.before)),
            )
            for node in self.draft
        ]
        times_s, excess = sigma_excess(
            scene.setting,
            lambda times_s: scene.state(self.at_times(times_s / scene.time_s)),
            impulses,
            end_time * scene.time_s,
        )
        return times_s / scene.time_s, excess

    def openings(
        self, low: float, high: float, accurate: bool = False, tracking: float | None = None
    ) -> list[Opening]:
        """The windows between two angles, less the tracking time at the start of each.

        With `accurate`, also less the time in which the orbit is not known well enough.
        """
        scene = self.scene
        tracking = scene.min_tracking if tracking is None else tracking
        if high < low:
            return []
        if not scene.observers:
            return [Opening(0, low, high)]
        back = min(4 * TURN * tracking / scene.start.period + 0.05, low - self.start)
        first = low - max(back, 0)
        theta = np.linspace(first, high, 3 + math.ceil((high - first) / _STEP))
        points = self.at(theta)
        times, position = points.time, scene.position_km(points)
        known = np.inf
        if accurate and limits_accuracy(scene.problem) and math.isfinite(times[-1]):
            known = 0.1 * (1 - np.interp(times, *self.accuracy(times[-1])))
        found = []
        for index, observer in enumerate(scene.observers):
            margins = np.nan_to_num(observer.rough_margin(times * scene.time_s, position), nan=-1.0)
            ready = list(_spans(theta, np.minimum(margins, known))) if np.ndim(known) else None
            for rise, last in _spans(theta, margins):
                if tracking:
                    start = np.interp(np.interp(rise, theta, times) + tracking, times, theta)
                    if start > last + 3 * _STEP:
                        continue
                    rise = min(start, last)
                for a, b in [(rise, last)] if ready is None else ready:
                    if (a := max(a, rise, low)) <= (b := min(b, last)):
                        found.append(Opening(index, float(a), float(b)))
        return found

    def chances(self, latest: float, turns: float, spacing: float = 0.25) -> Chances | None:
        end = self.end(latest, turns)
        openings = self.openings(self.start, end, accurate=True)
        if not openings:
            return None
        # A long horizon that is always in view would give more points than are of use.
        spacing = max(spacing, sum(o.last - o.first for o in openings) / 3000)
        parts = [
            np.linspace(o.first, o.last, 2 + math.ceil((o.last - o.first) / spacing))
            for o in openings
        ]
        counts, theta = [len(part) for part in parts], np.concatenate(parts)
        order = np.argsort(theta, kind="stable")
        observers = np.repeat([o.observer for o in openings], counts)[order]
        left = (np.repeat([o.last for o in openings], counts) - theta)[order]
        return Chances(self.at(theta[order]), self.coasts(theta[order]), observers, left)


def _spans(theta: Array, margins: Array) -> Iterator[tuple[float, float]]:
    """Where sampled margins are positive, and the peaks at which they nearly are."""
    seen = margins >= 0
    k = np.flatnonzero(seen[:-1] != seen[1:])
    crossings = theta[k] + (theta[k + 1] - theta[k]) * margins[k] / (margins[k] - margins[k + 1])
    edges = [*theta[:1][seen[:1]], *crossings, *theta[-1:][seen[-1:]]]
    yield from zip(edges[::2], edges[1::2], strict=True)
    middle = margins[1:-1]
    peaks = (middle > margins[:-2]) & (middle >= margins[2:]) & (middle > -_NEAR_MISS)
    yield from ((peak, peak) for peak in theta[1:-1][peaks & ~seen[1:-1]])


def turns_ahead(scene: Scene, burns: int) -> float:
    """How far it can pay to look for so many more burns."""
    if scene.setting.timed:
        return math.inf
    waiting = (burns * scene.min_coast + scene.min_tracking) / scene.start.period
    return float(burns + waiting + 0.1 + 8 * limits_accuracy(scene.problem))


def select(points: Point, index: Value) -> Point:
    return as_point([value[index] for value in as_list(points)], points.theta[index])
