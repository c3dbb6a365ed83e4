"""A candidate's whole path as a function of theta, and the places on it where a burn is allowed."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import Point, table_of
from nlpmiom.nlp.candidate import Candidate, inertial_impulse
from nlpmiom.nlp.samples import NEAR_MISS_RAD, STEP_RAD, Samples, overlaps
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.visibility.conditions.condition import BurnCondition, longest_leads_s
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span, sampled_spans

Indices = NDArray[np.intp]

_ALWAYS = Span(-math.inf, math.inf)
_LEAD_STRETCH = 4.0  # near a periapsis, a lead sweeps up to so many times its mean angle
_ACCURACY_TURNS = 8  # how many more revolutions it can pay to wait for a sigma limit to be met


class AngleWindow(NamedTuple):
    """A range of theta in which a burn is allowed, and who sees it."""

    observer: int
    first: float
    last: float
    usable: Span = _ALWAYS  # the observer's span of usable time that its view lies in
    uplink: Span = _ALWAYS  # for a stored command, the angles of its contact


class CandidatePath:
    """A candidate's coasts end to end, with the one after its last burn.

    Attributes:
        start: The angle at which the path begins.
        origins: The point from which each coast sets out.
    """

    def __init__(self, scaled: ScaledProblem, candidate: Candidate) -> None:
        self._forecast: tuple[Array, Array] | None = None  # the longest so far, as it is slow
        self.scaled, self.candidate = scaled, candidate
        first = scaled.start
        self.start = float(first.theta)
        if scaled.limits.free_departure and candidate:
            first = candidate[0].before
            self.start = first.theta - TURN - (scaled.limits.min_tracking / first.period) * TURN
        self.origins = [first, *(node.onward for node in candidate)]
        self._table = table_of(self.origins)
        self._burns = Point.from_table(table_of([first, *(n.before for n in candidate)])[:, 1:])

    def coasts(self, theta: Value) -> Indices:
        """Return how many burns come before each of these angles."""
        return np.asarray(np.searchsorted(self._burns.theta, theta))

    def at(self, theta: Value) -> Point:
        """Return the points at these angles. At a burn's angle it is the point just before it."""
        origins = Point.from_table(self._table[:, self.coasts(theta)])
        return self.scaled.motion.coasting.coast(origins, theta)

    def at_times(self, times: Array) -> Point:
        """Return the points at these times. At a burn's time it is the point just before it."""
        origins = self._table[:, np.searchsorted(self._burns.time, times - 1e-11)]
        return self.scaled.motion.coasting.at_time(Point.from_table(origins), times)

    def end(self, latest: float, turns: float) -> float:
        """Return theta at the latest time, or so many turns past the last burn if sooner."""
        last = self.origins[-1]
        if last.e2 >= 1:
            return float(last.theta)
        if (latest - last.time) / last.period > turns:
            return float(last.theta + TURN * turns)
        return float(self.scaled.motion.coasting.at_time(last, max(latest, last.time)).theta)

    def accuracy(self, end_time: float, commanded: bool = False) -> tuple[Array, Array]:
        """Return times up to the end, and the navigation error at each as a share of its limit.

        With `commanded`, it is from each uplink to its burn the error that the command carries.
        """
        from nlpmiom.navigation.forecast import sigma_excess

        scaled = self.scaled
        times_s, excess = sigma_excess(
            scaled.resolved,
            lambda times_s: scaled.units.state(self.at_times(times_s / scaled.units.time_s)),
            [(n.time * scaled.units.time_s, inertial_impulse(scaled, n)) for n in self.candidate],
            end_time * scaled.units.time_s,
            [None if n.uplink is None else n.uplink * scaled.units.time_s for n in self.candidate]
            if commanded
            else (),
        )
        return times_s / scaled.units.time_s, excess

    def windows(
        self,
        low: float,
        high: float,
        accurate: bool = False,
        conditions: Sequence[BurnCondition] | None = None,
    ) -> list[AngleWindow]:
        """Return where a burn is allowed between two angles, observer by observer.

        That is where it is in view and the burn conditions hold: the problem's, unless others are
        given. With `accurate`, the orbit must also be known well enough for the sigma limits.
        """
        if conditions is None and self.scaled.limits.stored:
            return self._commanded(low, high, accurate)
        conditions = self.scaled.conditions if conditions is None else conditions
        return self._windows(low, high, accurate, conditions, self.scaled.observers)

    def widened_windows(self, high: float, slack: float) -> list[AngleWindow]:
        """Return the windows up to an angle, if each view's margin were larger by `slack`."""
        scaled = self.scaled
        return self._windows(self.start, high, False, scaled.conditions, scaled.observers, slack)

    def contacts(self, low: float, high: float, accurate: bool = False) -> list[AngleWindow]:
        """Return where a command can be sent between two angles, in order of their starts."""
        conditions = [condition for condition in self.scaled.conditions if condition.of_view]
        found = self._windows(low, high, accurate, conditions, self.scaled.observers)
        # A near miss is left out, as every burn for hours after it would count on it.
        return sorted((w for w in found if w.last > w.first), key=lambda window: window.first)

    def after_contacts(
        self, contacts: Iterable[AngleWindow], allowed: Sequence[Span], high: float
    ) -> list[AngleWindow]:
        """Return where in some spans a stored command may fire, with the latest contact before."""
        latest: list[AngleWindow] = []
        for contact in sorted(contacts, key=lambda window: window.first):
            if not latest or contact.last > latest[-1].last:
                latest.append(contact)
        if not latest:
            return []
        *ends, high_time = self.at(np.array([*(contact.last for contact in latest), high])).time
        expiries = np.add(ends, self.scaled.limits.max_age)
        lasts = np.where(
            expiries < high_time, self.at_times(expiries.clip(max=high_time)).theta, high
        )
        lasts[:-1] = np.minimum(lasts[:-1], [contact.first for contact in latest[1:]])
        return [
            AngleWindow(contact.observer, *span, contact.usable, Span(contact.first, contact.last))
            for contact, last in zip(latest, lasts.tolist(), strict=True)
            for span in overlaps([Span(contact.first, last)], allowed)
        ]

    def _commanded(self, low: float, high: float, accurate: bool) -> list[AngleWindow]:
        scaled, (low_time, high_time) = self.scaled, self.at(np.array([low, high])).time
        if not math.isfinite(low_time + high_time):
            return []
        (oldest,) = self.at_times(np.array([max(low_time - scaled.limits.max_age, 0.0)])).theta
        others = [condition for condition in scaled.conditions if not condition.of_view]
        allowed = [Span(w.first, w.last) for w in self._windows(low, high, accurate, others, ())]
        return self.after_contacts(self.contacts(oldest, high, accurate), allowed, high)

    def _windows(
        self,
        low: float,
        high: float,
        accurate: bool,
        conditions: Sequence[BurnCondition],
        observers: Sequence[Observer],
        slack: float = 0.0,
    ) -> list[AngleWindow]:
        scaled = self.scaled
        if high < low:
            return []
        accurate = accurate and bool(scaled.observers) and scaled.limits.accuracy
        if not (observers or conditions or accurate):
            return [AngleWindow(0, low, high)]
        # A window that is open at `low` counts from its rise, so the samples begin before it.
        rate_rad_s = _LEAD_STRETCH * TURN / (scaled.start.period * scaled.units.time_s)
        lead, lag = (rate_rad_s * lead_s for lead_s in longest_leads_s(conditions))
        back = lead + NEAR_MISS_RAD
        first = low - max(min(back, low - self.start), 0)
        theta = np.linspace(first, high + lag, 3 + math.ceil((high + lag - first) / STEP_RAD))
        points = self.at(theta)
        samples = Samples(
            theta, points.time * scaled.units.time_s, np.array(scaled.units.position_km(points))
        )

        allowed = [Span(low, high)]
        if accurate and math.isfinite(points.time[-1]):
            allowed = overlaps(allowed, sampled_spans(theta, self._spare_accuracy(points.time)))
        windows = []
        for index, views in enumerate(samples.views(observers, slack)):
            for view in views:
                usable = _ALWAYS
                if observers:
                    middle_s = float(np.interp(sum(view) / 2, theta, samples.times_s))
                    for span_s in observers[index].usable(Span(middle_s, middle_s)):
                        usable = Span(*np.divide(span_s, scaled.units.time_s))
                spans = overlaps(samples.within_conditions(view, conditions), allowed)
                windows += [AngleWindow(index, *span, usable) for span in spans]
        return windows

    def accurate(self, times: Array) -> Value:
        """Return whether the orbit is known well enough for the sigma limits at these times."""
        return self._spare_accuracy(times) >= 0

    def _spare_accuracy(self, times: Array) -> Array:
        if self._forecast is None or self._forecast[0][-1] < times.max() * (1 - 1e-9):
            self._forecast = self.accuracy(times.max())
        return 1 - np.asarray(np.interp(times, *self._forecast))

    def is_near_miss(self, window: AngleWindow) -> bool:
        """Return whether a window will open only if an earlier burn changes the timing."""
        return window.last == window.first and self.scaled.resolved.turning_stations


def turns_ahead(scaled: ScaledProblem, burns: int) -> float:
    """Return how many revolutions ahead it can pay to look for so many more burns."""
    if scaled.limits.timed:
        return math.inf
    waiting = (burns * scaled.limits.min_coast + scaled.limits.min_tracking) / scaled.start.period
    learning = _ACCURACY_TURNS * scaled.limits.accuracy
    return float(burns + waiting + NEAR_MISS_RAD + learning)
