"""A path at closely spaced angles, and the spans of it in which a view or a condition holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.visibility.conditions.condition import BurnCondition
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span, sampled_spans

STEP_RAD = 0.02  # between samples of the view: about 20 s of a low orbit
GRAZE = 0.006  # a pass that fails by this margin may yet come about, once the timing changes
NEAR_MISS_RAD = 0.06  # so may a window that is this much too short for a burn condition
SAMPLE_COUNT = 300  # along a stretch of any length, where its ends or its best place are sought


class Samples(NamedTuple):
    """A path at closely spaced angles."""

    theta: Array
    times_s: Array
    positions: Array  # (3, n), in km

    def views(self, observers: Sequence[Observer], slack: float = 0.0) -> list[list[Span]]:
        """Return each observer's passes, and as spans of no length those that it nearly has."""
        theta, views = self.theta, []
        for observer in observers:
            theta, times_s, positions = self._with_corners(observer)
            margins = np.nan_to_num(observer.rough_margin(times_s, positions), nan=-1.0) + slack
            middle = margins[1:-1]
            near = (middle > margins[:-2]) & (middle >= margins[2:])
            near &= (middle > -GRAZE) & (middle < 0)
            grazes = theta[1:-1][near].tolist()
            if len(theta) > len(self.theta):  # a jagged horizon has a peak at every dip
                grazes = [
                    x
                    for x, y in zip(grazes, middle[near], strict=True)
                    if y >= _peak(theta, margins, x)
                ]
            views.append([*sampled_spans(theta, margins), *map(Span, grazes, grazes)])
        return views or [[Span(theta[0], theta[-1])]]

    def _with_corners(self, observer: Observer) -> "Samples":
        """Return these samples, and more wherever an observer's view could change between them."""
        if not np.isfinite(self.times_s[-1]):
            return self
        if not (added_s := observer.corners(self.times_s, self._locate)).size:
            return self
        times_s = np.union1d(self.times_s, added_s)
        return Samples(np.interp(times_s, self.times_s, self.theta), times_s, self._locate(times_s))

    def _locate(self, times_s: Array) -> Array:
        return np.array([np.interp(times_s, self.times_s, part) for part in self.positions])

    def within_conditions(self, view: Span, conditions: Sequence[BurnCondition]) -> list[Span]:
        """Return the parts of a view in which every condition holds, all in theta."""
        spans = [view]
        for condition in conditions:
            first, last = np.searchsorted(self.theta, view)
            around = slice(max(first - 1, 0), last + 1)
            view_s = Span(*np.interp(view, self.theta, self.times_s))
            found = condition.spans(view_s, self.times_s[around], self.positions[:, around])
            allowed = [Span(*np.interp(span, self.times_s, self.theta)) for span in found]
            spans = overlaps(spans, allowed, NEAR_MISS_RAD)
        return spans


def _peak(theta: Array, margins: Array, near: float) -> float:
    """Return the best margin of the pass around an angle."""
    first, last = np.searchsorted(theta, near + NEAR_MISS_RAD * np.array([-3, 3]))
    return float(margins[first:last].max())


def overlaps(spans: Sequence[Span], others: Sequence[Span], slack: float = 0.0) -> list[Span]:
    """Return the parts of the spans that lie in the others.

    Where one of the others is no more than `slack` away, the span's nearest end is kept.
    """
    return [
        Span(*(float(min(max(edge, span.first), span.last)) for edge in other))
        for span in spans
        for other in others
        if other.first <= span.last + slack and other.last >= span.first - slack
    ]
