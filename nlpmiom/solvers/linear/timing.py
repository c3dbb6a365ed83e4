"""The lag and the height at which each place for a burn is in view."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.path import AngleWindow, CandidatePath, Indices
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.lags import Lags, Sighting
from nlpmiom.solvers.linear.places import PASS_RAD, Places
from nlpmiom.visibility.spans import Span


class Timing(NamedTuple):
    """What each of some places asks of the lag and the height. Those of a pass share one angle."""

    passes: Indices
    seen: Array  # that angle, for each pass
    lags: Array  # (2, n): the range in which each place is in view
    lost: Array  # how far the path itself lags the unburnt orbit at each place's pass
    times: Array  # when the path is there
    rises: Array  # how much higher than the path the craft must be there at the least
    opening: NDArray[np.bool_]  # whether the unburnt orbit allows a burn at each place
    bookings: Array  # when the usable time of each place begins
    rates: tuple[float, float]

    def select(self, kept: NDArray[np.bool_]) -> "Timing":
        """Return the timing of some of the places."""
        names = ("passes", "lags", "lost", "times", "rises", "opening", "bookings")
        return self._replace(**{name: getattr(self, name)[..., kept] for name in names})


@lru_cache(maxsize=8)
def opening_windows(scaled: ScaledProblem) -> list[AngleWindow]:
    """Return the windows of the unburnt orbit, in one of which the first burn must be."""
    path = CandidatePath(scaled, ())
    return path.windows(path.start, path.end(scaled.limits.max_duration, math.inf), accurate=True)


def timing_of(
    path: CandidatePath, lags: Lags, places: Places, windows: Sequence[AngleWindow], sure: int
) -> Timing:
    """Return the lags that places allow. The first `sure` windows are the path's own."""
    scaled, theta, own = path.scaled, places.points.theta, places.own
    half = places.durations / 2 * np.sqrt(places.points.p) / places.points.radius**2
    first, last, seen = theta - half, theta + half, theta
    usable = np.array([*(w.usable for w in windows), (-np.inf, np.inf)])[places.windows].T
    play = np.full(len(theta), places.spacing / 2)
    if scaled.limits.stored:
        contacts = np.array([*(w.uplink for w in windows), (0.0, 0.0)])[places.windows].T
        contacts[:, own] = path.at_times(np.array([node.seen for node in path.candidate])).theta
        first = last = seen = contacts.mean(axis=0)
        play = (contacts[1] - contacts[0]) / 2
    for k, node in zip(own, path.candidate, strict=True):
        time_s = node.seen * scaled.units.time_s
        for span in scaled.observers[node.observer].usable(Span(time_s - 1, time_s + 1)):
            usable[:, k] = np.divide(span, scaled.units.time_s)
    bookings = np.nan_to_num(usable[0]).round(2)
    # A place stands for those around it, one of which may fit a booking that it just misses.
    usable = usable + np.outer([-1, 1], play * scaled.time_scale * (places.windows >= sure))
    allowed, grazing, rises = np.zeros((2, len(theta))), np.zeros((2, len(theta))), 0 * theta
    for index in np.unique(places.observers):
        mine = places.observers == index
        sighting = Sighting(first[mine], last[mine], usable[:, mine])
        needs = lags.needs(scaled.observers[index], sighting)
        allowed[:, mine], grazing[:, mine], rises[mine] = needs
    keys = np.c_[places.observers, np.floor(seen / PASS_RAD), bookings]
    passes = np.unique(keys, axis=0, return_inverse=True)[1].ravel()  # a column in NumPy 2.0.0
    # A graze is counted on only in a window that has nothing better.
    hidden = np.bincount(places.windows + 1, allowed[0] <= allowed[1])[places.windows + 1] == 0
    allowed, certain = np.where(hidden, grazing, allowed), places.windows < sure
    rises[certain] = rises[certain].clip(max=0)
    allowed[:, certain] = np.minimum(allowed[0, certain], 0), np.maximum(allowed[1, certain], 0)

    middles = path.at(np.bincount(passes, seen) / np.bincount(passes))
    opening = certain
    if path.candidate:
        opening = np.zeros(len(theta), dtype=bool)
        for window in opening_windows(scaled):
            inside = (window.first - 1e-3 <= theta) & (theta <= window.last + 1e-3)
            opening |= inside & (places.observers == window.observer) & (window.last > window.first)
        opening[own[0]] = True
    lost, times = lags.lost(middles)[passes], middles.time[passes]
    return Timing(passes, middles.theta, allowed, lost, times, rises, opening, bookings, lags.rates)
