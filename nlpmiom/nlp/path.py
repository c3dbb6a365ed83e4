"""A candidate's whole path as a function of theta, and the places on it where a burn is allowed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.point import Point, table_of
from nlpmiom.nlp.candidate import Candidate, inertial_impulse
from nlpmiom.nlp.samples import SETTINGS, Samples, overlaps
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.visibility.conditions.condition import BurnCondition
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span, sampled_spans

Indices = NDArray[np.intp]


class AngleWindow(NamedTuple):
    """A range of theta in which a burn is allowed, and who sees it."""

    observer: int
    first: float
    last: float
    uplink: float = math.inf  # for a stored command, where its contact ends


class BurnOpportunities(NamedTuple):
    """Points at which one more burn could be made, in order of theta."""

    points: Point
    coasts: Indices  # how many of the candidate's burns come before each
    observers: Indices
    angles_left: Array  # to the end of each one's window
    largest: Array  # the largest burn that each has room for
    follows: Array  # the time by which the burn before each must end, to leave it a contact
    doubtful: NDArray[np.bool_]  # whether each is in a pass that this path only nearly has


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
            return self._after_contacts(low, high, accurate)
        conditions = self.scaled.conditions if conditions is None else conditions
        return self._windows(low, high, accurate, conditions, self.scaled.observers)

    def contacts(self, low: float, high: float, accurate: bool = False) -> list[AngleWindow]:
        """Return where a command can be sent between two angles, in order of their starts."""
        conditions = [condition for condition in self.scaled.conditions if condition.of_view]
        found = self._windows(low, high, accurate, conditions, self.scaled.observers)
        # A near miss is left out, as every burn for hours after it would count on it.
        return sorted((w for w in found if w.last > w.first), key=lambda window: window.first)

    def _after_contacts(
        self, low: float, high: float, accurate: bool, hoped: Sequence[AngleWindow] = ()
    ) -> list[AngleWindow]:
        """Return where a stored command may fire, each window with the latest contact before it.

        The `hoped` contacts count too, though this path does not have them.
        """
        scaled, (low_time, high_time) = self.scaled, self.at(np.array([low, high])).time
        if not math.isfinite(low_time + high_time):
            return []
        (oldest,) = self.at_times(np.array([max(low_time - scaled.limits.max_age, 0.0)])).theta
        contacts: list[AngleWindow] = []
        for contact in sorted(
            [*self.contacts(oldest, high, accurate), *hoped], key=lambda w: w.first
        ):
            if not contacts or contact.last > contacts[-1].last:
                contacts.append(contact)
        if not contacts:
            return []
        expiries = (
            self.at(np.array([contact.last for contact in contacts])).time + scaled.limits.max_age
        )
        ends = np.where(
            expiries < high_time, self.at_times(expiries.clip(max=high_time)).theta, high
        )
        ends[:-1] = np.minimum(ends[:-1], [contact.first for contact in contacts[1:]])
        others = [condition for condition in scaled.conditions if not condition.of_view]
        allowed = [Span(w.first, w.last) for w in self._windows(low, high, accurate, others, ())]
        return [
            AngleWindow(contact.observer, *span, contact.last)
            for contact, end in zip(contacts, ends.tolist(), strict=True)
            for span in overlaps([Span(contact.first, end)], allowed)
        ]

    def _windows(
        self,
        low: float,
        high: float,
        accurate: bool,
        conditions: Sequence[BurnCondition],
        observers: Sequence[Observer],
    ) -> list[AngleWindow]:
        scaled = self.scaled
        if high < low:
            return []
        accurate = accurate and bool(scaled.observers) and scaled.limits.accuracy
        if not (observers or conditions or accurate):
            return [AngleWindow(0, low, high)]
        # A window that is open at `low` counts from its rise, so the samples begin before it.
        lead, lag = (
            max((c.lead_s or 0.0 for c in conditions if c.after_cutoff == after), default=0.0)
            * SETTINGS.lead_stretch
            * TURN
            / (scaled.start.period * scaled.units.time_s)
            for after in (False, True)
        )
        back = lead + SETTINGS.near_miss_sweep
        first = low - max(min(back, low - self.start), 0)
        theta = np.linspace(first, high + lag, 3 + math.ceil((high + lag - first) / SETTINGS.step))
        points = self.at(theta)
        samples = Samples(
            theta, points.time * scaled.units.time_s, np.array(scaled.units.position_km(points))
        )

        allowed = [Span(low, high)]
        if accurate and math.isfinite(end_time := points.time[-1]):
            if self._forecast is None or self._forecast[0][-1] < end_time * (1 - 1e-9):
                self._forecast = self.accuracy(end_time)
            spare = 1 - np.asarray(np.interp(points.time, *self._forecast))
            allowed = overlaps(allowed, sampled_spans(theta, spare))
        return [
            AngleWindow(index, *span)
            for index, views in enumerate(samples.views(observers))
            for view in views
            for span in overlaps(samples.within_conditions(view, conditions), allowed)
        ]

    def opportunities(
        self, latest: float, turns: float, spacing: float = SETTINGS.spacing, accurate: bool = True
    ) -> BurnOpportunities | None:
        """Return points spread over every window up to `end(latest, turns)`, if there is any."""
        end = self.end(latest, turns)
        windows = self.windows(self.start, end, accurate)
        if not windows:
            return None
        hoped = self._nearly_booked(min(w.first for w in windows), end)
        if hoped and self.scaled.limits.stored:
            windows = self._after_contacts(self.start, end, accurate, hoped)
        else:
            windows += hoped
        spacing = max(spacing, sum(w.last - w.first for w in windows) / SETTINGS.most_opportunities)
        parts = [self._spread(w, 2 + math.ceil((w.last - w.first) / spacing)) for w in windows]
        counts, theta = [len(part) for part in parts], np.concatenate(parts)
        order = np.argsort(theta, kind="stable")
        observers = np.repeat([w.observer for w in windows], counts)[order]
        left = (np.repeat([w.last for w in windows], counts) - theta)[order]
        points, largest = self.at(theta[order]), np.full(len(theta), self.scaled.largest_burn)
        if self.scaled.motion.finite:
            edges = np.repeat([(w.first, w.last) for w in windows], counts, axis=0)[order]
            first, last = self.at(edges[:, 0]).time, self.at(edges[:, 1]).time
            last[edges[:, 1] >= end] = math.inf  # the deadline is on a burn's middle
            room = 2 * np.minimum(points.time - first, last - points.time).clip(0)
            largest = np.minimum(largest, self.scaled.motion.firings.largest(0.0, room))
        follows = np.full(len(theta), math.inf)
        if self.scaled.limits.stored:
            uplinks = np.repeat(self.at(np.array([w.uplink for w in windows])).time, counts)[order]
            follows = np.minimum(uplinks, points.time) - self.scaled.limits.min_tracking
        coasts = self.coasts(theta[order])
        doubtful = np.repeat([self.is_near_miss(w) for w in windows], counts)[order]
        return BurnOpportunities(points, coasts, observers, left, largest, follows, doubtful)

    def is_near_miss(self, window: AngleWindow) -> bool:
        """Return whether a window will open only if an earlier burn changes the timing."""
        return window.last == window.first and self.scaled.resolved.turning_stations

    def _nearly_booked(self, first: float, end: float) -> list[AngleWindow]:
        """Return the passes that a burn from the angle `first` on could move into an idle booking.

        A contact that was booked for another trajectory would otherwise never be thought of.
        """
        scaled = self.scaled
        if not scaled.problem.contact:
            return []
        unbooked = [observer.unbooked for observer in scaled.observers]
        conditions = [c for c in scaled.conditions if c.of_view or not scaled.limits.stored]
        passes = self._windows(first, end, False, conditions, unbooked)
        since_s, found = self.at(np.array([first])).time * scaled.units.time_s, []
        for index, observer in enumerate(scaled.observers):
            if own := sorted(w for w in passes if w.observer == index):
                times_s = (
                    self.at(np.ravel([w[1:3] for w in own])).time.reshape(-1, 2)
                    * scaled.units.time_s
                )
                # A change of speed along the track moves the craft back by three times as much.
                reach_s = 3 * scaled.delta_v_scale * (times_s[:, 1] - since_s)
                found += [own[k] for k in observer.nearly_booked(times_s, reach_s)]
        return found

    def _spread(self, window: AngleWindow, count: int) -> Array:
        """Return so many angles across a window or, for finite burns, more that lie inside it."""
        if not self.scaled.motion.finite:
            return np.linspace(window.first, window.last, count)
        # An odd count puts one in the middle, where the longest firing fits.
        return np.linspace(window.first, window.last, (count + SETTINGS.finite_extra) | 1)[1:-1]


def turns_ahead(scaled: ScaledProblem, burns: int) -> float:
    """Return how many revolutions ahead it can pay to look for so many more burns."""
    if scaled.limits.timed:
        return math.inf
    waiting = (burns * scaled.limits.min_coast + scaled.limits.min_tracking) / scaled.start.period
    learning = SETTINGS.accuracy_turns * scaled.limits.accuracy
    return float(burns + waiting + SETTINGS.spare_turns + learning)
