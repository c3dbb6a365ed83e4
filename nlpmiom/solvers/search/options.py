"""The burns that a plan near some path could make, on a grid over its windows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.point import Point, table_of
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.path import AngleWindow, CandidatePath, Indices, turns_ahead
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.settings import BOUND
from nlpmiom.visibility.conditions.condition import BurnCondition

_MANY = 500  # so many angles are the samples of a view, and not the edges of windows
_SAME_TIME = 1e-5  # a plan's own burns keep the least coast only so exactly


class Options(NamedTuple):
    """Burns in order of time. Each may be of any smaller size too."""

    points: Point
    coasts: Indices  # how many of the path's own burns come before each
    sizes: Array
    durations: Array
    earlier: Indices  # how many options end at least the least coast before each

    def best_set(self, gains: Array, endings: Value, burns: int) -> list[int]:
        """Return, last first, the options that gain most together, with the last one's ending."""
        totals, before = [gains], np.zeros(len(gains) + 1)
        for _ in range(burns - 1):
            np.maximum.accumulate(totals[-1], out=before[1:])
            totals.append(gains + before[self.earlier])
        chosen = [int((totals.pop() + endings).argmax())]
        while totals and (count := self.earlier[chosen[-1]]):
            chosen.append(int(totals.pop()[:count].argmax()))
        return chosen


def options_along(
    path: CandidatePath, total: float, spacing: float, overrun: float = 0.0
) -> Options | None:
    """Return a path's own burns, and others of up to a total size at angles `spacing` apart.

    They run past the deadline by the time `overrun`.
    """
    scaled, own, finite = path.scaled, path.candidate, path.scaled.motion.finite
    turns = turns_ahead(scaled, 1)
    found = path.opportunities(scaled.limits.max_duration + overrun, turns, spacing, accurate=False)
    if found is None or not np.isfinite(found.points.time).all():
        return None
    lengths = BOUND.firing_lengths if finite else 1
    step = (np.minimum(found.largest, total) / lengths).repeat(lengths)
    sizes = step * np.tile(np.arange(1, lengths + 1), len(found.largest))
    grid = Point.from_table(table_of([found.points]).repeat(lengths, axis=1))
    # An option stands for every burn within half a step of it, and longer than the one before.
    spacing = max(spacing, float(np.median(np.diff(found.points.theta, prepend=path.start))))
    taken = (
        scaled.motion.firings.duration(total, sizes - step) - spacing * grid.radius**2 / grid.p**0.5
    )
    lasting, largest = [node.duration for node in own], min(scaled.largest_burn, total)
    table = table_of([grid, *(node.before for node in own)])
    times, half = Point.from_table(table).time, np.r_[taken, lasting] / 2
    order = np.argsort(times + half, kind="stable")
    # Where time plays no part, each place comes round again, though the grid has it only once.
    coast = scaled.limits.min_coast - _SAME_TIME if scaled.limits.timed else -np.inf
    return Options(
        Point.from_table(table[:, order]),
        np.r_[found.coasts.repeat(lengths), np.arange(len(own))][order],
        np.r_[sizes, [node.size if finite else largest for node in own]][order],
        np.r_[scaled.motion.firings.duration(total, sizes) * np.ones(len(sizes)), lasting][order],
        np.searchsorted((times + half)[order], (times - half)[order] - coast, side="right"),
    )


class WidenedPath(CandidatePath):
    """A path whose windows take in those of craft that fall behind it, or draw ahead.

    Each of the `lags` is the time that such a craft loses in unit time, from the first window on.
    """

    def __init__(self, scaled: ScaledProblem, candidate: Candidate, lags: Sequence[float]) -> None:
        super().__init__(scaled, candidate)
        self._lags = lags if scaled.limits.timed and (scaled.observers or scaled.conditions) else ()
        self._sampled: tuple[Value, Point] | None = None

    def at(self, theta: Value) -> Point:
        if np.size(theta) < _MANY:
            return super().at(theta)
        # Each lagging craft asks for the same samples, which are slow to find under drag.
        if self._sampled is None or not np.array_equal(self._sampled[0], theta):
            self._sampled = theta, super().at(theta)
        return self._sampled[1]

    def windows(
        self,
        low: float,
        high: float,
        accurate: bool = False,
        conditions: Sequence[BurnCondition] | None = None,
    ) -> list[AngleWindow]:
        found = super().windows(low, high, accurate, conditions)
        if not (found and self._lags):
            return found
        first = min(window.first for window in found)
        for lag in self._lags:
            found += _Lagging(self, first, lag).windows(low, high, accurate, conditions)
        joined: list[AngleWindow] = []
        for window in sorted(found):
            if joined and joined[-1].observer == window.observer and window.first < joined[-1].last:
                joined[-1] = joined[-1]._replace(last=max(joined[-1].last, window.last))
            else:
                joined.append(window)
        return joined


class _Lagging(CandidatePath):
    """A path that reaches the same places as another, ever later from the angle `first` on."""

    def __init__(self, path: CandidatePath, first: float, lag: float) -> None:
        super().__init__(path.scaled, path.candidate)
        self._path, self._lag = path, lag
        self._since = float(path.at(np.array([first])).time[0])

    def at(self, theta: Value) -> Point:
        return self._later(self._path.at(theta))

    def at_times(self, times: Array) -> Point:
        lost = (times - self._since).clip(0) * self._lag / (1 + self._lag)
        return self._later(self._path.at_times(times - lost))

    def _later(self, point: Point) -> Point:
        return point._replace(time=point.time + self._lag * (point.time - self._since).clip(0))
