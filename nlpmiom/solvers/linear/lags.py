"""The passes that a craft can bring about, or lose, by falling behind a path or drawing ahead.

A *lag* is how much later than the path the craft reaches an angle. Burns change the period, so the
lag grows with time, and meanwhile a station turns and a booking begins or ends.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import TURN, Array, Value
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.path import AngleWindow, CandidatePath
from nlpmiom.nlp.samples import GRAZE, STEP_RAD, overlaps
from nlpmiom.visibility.conditions.condition import longest_leads_s
from nlpmiom.visibility.observer import Observer
from nlpmiom.visibility.spans import Span, sampled_spans

_PROBE = 1e-3  # of the radius: the lift by which a margin's slope with height is found
_TURN_RAD = 0.03  # of an observer between two lags at which its view is tried
_MOST_LAGS = 32  # a wider range of lags is cut to what so many cover


class Sighting(NamedTuple):
    """Stretches of a path that an observer must see whole, one for each of some burns."""

    first: Array  # as angles
    last: Array
    usable: Array  # (2, n): the times between which each must lie


class Needs(NamedTuple):
    """What each of some sightings needs. A range is empty if its first lag is above its second."""

    lags: Array  # (2, n): the range in which it is seen, from the final orbit's height if need be
    grazing: Array  # the same if the view were wider by `GRAZE`
    rise: Array  # how much higher than the path the craft must be at the least, mostly below zero


def lag_rate(path: CandidatePath, total: float) -> float:
    """Return the most that burns of this total change the period, as a share of itself."""
    start = path.scaled.start
    return float(3 * total * math.sqrt(start.p) / (1 - math.sqrt(start.e2)))


class Lags:
    """The lags of every plan that costs no more than `total`, against one path.

    Attributes:
        rates: The least and the greatest rate at which such a plan lags the unburnt orbit.
        stray: How far such a plan can be from the orbits between its ends, over the radius.
        whole: Whether the passes of all those plans are among `windows`.
    """

    def __init__(self, path: CandidatePath, total: float, first_time: float) -> None:
        """Take it that no burn is made before `first_time`."""
        scaled, most = path.scaled, lag_rate(path, total)
        self.unburnt, self._path = CandidatePath(scaled, ()), path
        self._scaled, self._first_time = scaled, first_time
        self.rates, spare = (-most, most), most
        if scaled.target.fixed_shape:
            # A plan must come back to the target's period, which uses up some of its impulse.
            changes = [node.after.period / node.before.period - 1 for node in path.candidate]
            net = sum(changes) if changes else scaled.final.period / scaled.start.period - 1
            spare = max(most - abs(net), 0.0) / 2
            self.rates = min(net, 0.0) - spare, max(net, 0.0) + spare
        self.stray = 4 * spare / 3  # a burn moves the far side by four times its size
        time_s, view = scaled.units.time_s, [c for c in scaled.conditions if c.of_view]
        self._before, self._after = (lead_s / time_s for lead_s in longest_leads_s(view))
        self._turning = time_s * max((one.rate_rad_s for one in scaled.observers), default=0.0)
        start = scaled.resolved.initial
        rates = scaled.motion.forces.secular_rates(
            start.semi_latus_km, start.eccentricity**2, start.normal
        )
        # The period goes as the axis to the power 3/2, and the node's step each turn as -2.
        self._node_per_lag = -4 / 3 * rates.node * TURN / scaled.start.period
        self._widest = _MOST_LAGS * _TURN_RAD / (self._turning + 1e-30)
        self.whole = np.ptp(self.rates) * (scaled.limits.max_duration - first_time) < self._widest

    def lost(self, points: Point) -> Array:
        """Return how far the path itself lags the unburnt orbit at some of its points."""
        if not self._path.candidate:
            return np.zeros(np.shape(points.time))
        return np.asarray(points.time - self.unburnt.at(points.theta).time)

    def reach(self, points: Point) -> Array:
        """Return the least and the greatest lag (2, n) at points of the path."""
        since = (points.time - self._first_time).clip(0)
        low, high = np.outer(self.rates, since) - self.lost(points)
        low, high = np.minimum(low, 0), np.maximum(high, 0)
        return np.asarray([low, high] * np.minimum(self._widest / (high - low + 1e-30), 1))

    def windows(self, end: float, slack: float) -> list[AngleWindow]:
        """Return where a burn is allowed at some lag, if each view is wider by `slack`."""
        scaled, path, time_s = self._scaled, self._path, self._scaled.units.time_s
        theta = np.linspace(path.start, end, 2 + math.ceil((end - path.start) / STEP_RAD / 2))
        points = path.at(theta)
        times, reach = points.time, self.reach(points)
        positions, views = self._at(points, self._lift(points, scaled.start, scaled.final)), []
        for index, observer in enumerate(scaled.observers):
            margins = self._best_margins(observer, times, reach, positions, slack)
            for view in sampled_spans(theta, margins + slack):
                first, last = np.interp(view, theta, times)
                last += self._after * (view.last == end)
                low, high = np.interp(view, theta, reach[0]), np.interp(view, theta, reach[1])
                reached_s = Span((first + low.min()) * time_s, (last + high.max()) * time_s)
                for usable_s in observer.usable(reached_s):
                    usable, spans = Span(*np.divide(usable_s, time_s)), [Span(first, last)]
                    if usable_s.first > reached_s.first or usable_s.last < reached_s.last:
                        spans = self._while_usable(observer, Span(first, last), usable, slack)
                    for span in spans:
                        edges = span.first + self._before, span.last - self._after
                        if edges[0] < edges[1]:
                            rises, sets = np.interp(edges, times, theta)
                            views.append(AngleWindow(index, rises, sets, usable))
        others = [condition for condition in scaled.conditions if not condition.of_view]
        allowed = [Span(path.start, end)]
        for condition in others:
            held = [
                np.min([*condition.margins((times + lag) * time_s, positions, ()).values()], axis=0)
                for lag in (*reach, 0.0)
            ]
            allowed = overlaps(allowed, sampled_spans(theta, np.max(held, axis=0) + slack))
        if scaled.limits.stored:
            return path.after_contacts(views, allowed, end)
        views = views if scaled.observers else [AngleWindow(0, path.start, end)]
        return [
            view._replace(first=first, last=last)
            for view in views
            for first, last in overlaps([Span(view.first, view.last)], allowed)
        ]

    def _while_usable(
        self, observer: Observer, view: Span, usable: Span, slack: float
    ) -> list[Span]:
        """Return the path's times in a view at which some lag also keeps within a booking."""
        if usable.last - usable.first <= self._before + self._after:
            return []
        scaled = self._scaled
        count = 3 + int(2 * (view.last - view.first) / scaled.time_scale / STEP_RAD)
        times = np.linspace(view.first, view.last, count)
        points = self._path.at_times(times)
        (low, high), (opens, closes) = self.reach(points), np.subtract.outer(usable, times)
        reach = np.clip([opens, closes], low, high)
        positions = self._at(points, self._lift(points, scaled.start, scaled.final))
        margins = self._best_margins(observer, times, reach, positions, slack) + slack
        return sampled_spans(times, np.min([margins, high - opens, closes - low], axis=0))

    def needs(self, observer: Observer, seen: Sighting) -> Needs:
        """Return the lags and the heights at which an observer sees stretches, with their leads."""
        path = self._path
        first, last = path.at(seen.first), path.at(seen.last)
        opens, closes = seen.usable - [first.time - self._before, last.time + self._after]
        lags = self._levels(np.clip(self.reach(last), opens, closes))
        # A place stands for those around it, one of which may fit a pass that it just misses.
        leads = np.outer([self._before, self._after], np.sqrt(last.p) / last.radius**2)
        before, after = (leads - STEP_RAD / 4).clip(0)
        probes = path.at(first.theta - before), path.at(last.theta + after)
        lift = self._lift(last, self._scaled.final)
        most = np.maximum(lift, 1 + _PROBE)
        level, raised = (
            np.minimum(*(self._margins(observer, x.time, self._at(x, by), lags) for x in probes))
            for by in (1.0, most)
        )
        low, high = level.max(axis=0), raised.max(axis=0)
        share = np.where(high > low, low / (low - high), -np.inf)
        rise = np.minimum(share * (most - 1), lift - 1) * last.radius
        margins = np.where(low < 0, raised, level)

        def seen_at(x: Array) -> Array:
            first, last = _first_rise(lags, x), -_first_rise(-lags[::-1], x[::-1])
            return np.array([np.maximum(first, opens), np.minimum(last, closes)])

        return Needs(seen_at(margins), seen_at(margins + GRAZE), rise)

    def _lift(self, points: Point, *others: Point) -> Array:
        """Return the factors that raise points to the highest of some orbits."""
        highest = max(orbit.period for orbit in others)
        return np.asarray(np.maximum(highest / points.period, 1) ** (2 / 3))

    def _at(self, points: Point, lift: Value) -> Array:
        return np.asarray(np.array(self._scaled.units.position_km(points)) * lift)

    def _levels(self, reach: Array) -> Array:
        """Return lags (levels, n) that are evenly spread over each range."""
        turn = np.max(reach[1] - reach[0], initial=0.0) * self._turning
        return np.linspace(reach[0], reach[1], 2 + int(turn / _TURN_RAD))

    def _best_margins(
        self, observer: Observer, times: Array, reach: Array, positions: Array, slack: float
    ) -> Array:
        """Return the margin of an observer's view at each point's best lag, bookings apart."""
        best = self._margins(observer, times, positions, reach.mean(axis=0)[None])[0]
        # A margin is about an angle, so it changes no faster than twice the observer turns.
        near = best + (reach[1] - reach[0]) * self._turning + slack + 4 * STEP_RAD > 0
        lags = self._levels(reach[:, near])
        best[near] = self._margins(observer, times[near], positions[:, near], lags).max(axis=0)
        return np.asarray(best)

    def _margins(self, observer: Observer, times: Array, positions: Array, lags: Array) -> Array:
        """Return a view's margins at lags (levels, n), with the node where each lag leaves it."""
        pole, turn = self._scaled.resolved.body.pole, self._node_per_lag * lags
        along = np.outer(pole, pole @ positions)[:, None]
        across = np.cross(pole, positions, axis=0)[:, None]
        turned = along + (positions[:, None] - along) * np.cos(turn) + across * np.sin(turn)
        margins = observer.unbooked.rough_margin((times + lags) * self._scaled.units.time_s, turned)
        return np.asarray(np.nan_to_num(margins, nan=-1.0))


def _first_rise(lags: Array, margins: Value) -> Array:
    """Return in each column the lag at which the margin first turns positive."""
    level, columns = np.argmax(margins >= 0, axis=0), np.arange(lags.shape[1])
    (low, below), (high, above) = (
        (lags[k, columns], margins[k, columns]) for k in (level - 1, level)
    )
    rise = np.where(level > 0, high - (high - low) * above / (above - below + 1e-30), -np.inf)
    return np.where(above >= 0, rise, np.inf)
