"""Time that may be used: what is booked, less what is ruled out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.orientation.timescales import elapsed_s
from nlpmiom.model.tables.contacts import Contact, Outage
from nlpmiom.visibility.observer import StatedLimit
from nlpmiom.visibility.spans import Span

PARAMETER_COUNT = 4


class Period(NamedTuple):
    """A span of time from time zero, with the problem's keys that set its two ends.

    `number` is the place of its table in the problem's list, until it is merged with another.
    """

    first: float
    last: float
    first_key: str = ""
    last_key: str = ""
    number: int = 0


ALWAYS = Period(-math.inf, math.inf)


def period_of(table: Contact | Outage, kind: str, number: int, epoch: datetime) -> Period:
    """Return the period of a "contact" or an "outage" table, which are numbered from 1."""
    first, last = (elapsed_s(epoch, instant) for instant in (table.start, table.end))
    return Period(first, last, f"{kind}[{number}].start", f"{kind}[{number}].end", number)


class Periods:
    """The union of some periods less some others, as spans in order that do not touch.

    A margin of time is given as the angle that the craft sweeps in it at `rate_rad_s`. The NLP
    keeps `inset_rad` inside each end, so that its own error never takes a burn past one.
    """

    def __init__(
        self,
        allowed: Iterable[Period],
        barred: Iterable[Period],
        rate_rad_s: float,
        inset_rad: float,
    ) -> None:
        self.spans = list(_without(_merged(allowed), _merged(barred)))
        self._rate_rad_s, self._inset_rad = rate_rad_s, inset_rad
        self._edges = np.array([span[:2] for span in self.spans], dtype=float).ravel()

    def margin(self, time_s: Value) -> Array:
        """Return how far inside a span each time is, from -1 to 1. It is negative outside."""
        if not self.spans:
            return np.full(np.shape(time_s), -1.0)
        edges, passed = self._edges, np.searchsorted(self._edges, time_s)
        before, after = edges[np.maximum(passed - 1, 0)], edges[np.minimum(passed, len(edges) - 1)]
        angle = self._rate_rad_s * np.minimum(np.abs(time_s - before), np.abs(after - time_s))
        return np.asarray(np.where(passed % 2, 1, -1) * np.minimum(angle, 1))

    def within(self, span: Span) -> list[Period]:
        """Return the spans that overlap this one, whole."""
        low = np.searchsorted(self._edges[1::2], span.first)
        return self.spans[low : np.searchsorted(self._edges[::2], span.last, side="right")]

    def corners(self, span: Span) -> Array:
        """Return the times in a span at which the margin is zero, or turns."""
        edges = self._edges[slice(*np.searchsorted(self._edges, span))]
        return np.concatenate([edges, (edges[:-1] + edges[1:]) / 2])

    def nearest(self, time_s: float) -> Period:
        """Return the span that holds a time or is nearest to it. With none, one that is empty."""
        at = int(np.searchsorted(self._edges[::2], time_s))
        near = self.spans[max(at - 1, 0) : at + 1] or [Period(time_s + 1, time_s - 1)]
        return min(near, key=lambda span: max(span.first - time_s, time_s - span.last))

    def parameters(self, time_s: float) -> Array:
        """Return whether the span nearest to a time has each of its ends, and then those ends."""
        ends = np.array(self.nearest(time_s)[:2])
        return np.concatenate([np.isfinite(ends), np.nan_to_num(ends, neginf=0, posinf=0)])

    def margins(self, parameters: Sequence[Value] | Array, time_s: Value) -> list[Value]:
        """Return the margins of a time from the two ends of a span, or 1 for an end it lacks."""
        has_first, has_last, first, last = parameters
        return [
            has * (self._rate_rad_s * gap_s - self._inset_rad) + (1 - has)
            for has, gap_s in ((has_first, time_s - first), (has_last, last - time_s))
        ]

    def limits(self, time_s: float) -> Iterator[StatedLimit]:
        """Yield the keys that set `parameters`, which are counted here from the last, at -1."""
        first, last, first_key, last_key, _ = self.nearest(time_s)
        for key, value, place in ((first_key, first, -2), (last_key, last, -1)):
            if key:
                yield StatedLimit(key, value, place, 1.0, 1 / self._rate_rad_s)


def _merged(periods: Iterable[Period]) -> list[Period]:
    merged: list[Period] = []
    for period in sorted(periods):
        if not merged or period.first > merged[-1].last:
            merged.append(period)
        elif period.last > merged[-1].last:
            merged[-1] = merged[-1]._replace(last=period.last, last_key=period.last_key)
    return merged


def _without(allowed: Sequence[Period], barred: Sequence[Period]) -> Iterator[Period]:
    """Yield what is left of merged periods once other merged periods are taken out."""
    k = 0
    for period in allowed:
        rest = period
        while k < len(barred) and barred[k].first < rest.last:
            gap = barred[k]
            if gap.first > rest.first:
                yield rest._replace(last=gap.first, last_key=gap.first_key)
            if gap.last > rest.first:
                rest = rest._replace(first=gap.last, first_key=gap.last_key)
            if gap.last > period.last:
                break  # it may reach into the next period too
            k += 1
        if rest.first < rest.last:
            yield rest
