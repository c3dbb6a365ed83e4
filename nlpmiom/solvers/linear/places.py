"""The burns that a plan near some path could make, on a grid over its windows."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.point import Point
from nlpmiom.nlp.path import AngleWindow, CandidatePath, Indices
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.lags import Lags, Sighting
from nlpmiom.visibility.spans import Span

SPACING_RAD = 0.05  # a peak of the primer is missed by an eighth of its square
_FEWEST_CELLS = 4
_SPARSE = 10  # where there are this many times too few places, they are closer together
PASS_RAD = 0.5  # burns closer than this belong to one pass, within which the NLP moves them
_RUNG_RAD, _MOST_RUNGS = 0.12, 4  # a longer firing loses more, so it comes in several lengths
_PLAY = 0.05  # of the least coast, by which two places may be too close
_SAME_TIME = 1e-5  # a plan's own burns keep the least coast only so exactly


class Places(NamedTuple):
    """Places for a burn, in order of their cutoffs. Two conflict if their busy spans overlap."""

    points: Point
    windows: Indices  # into the list that they were spread over, and -1 for the path's own burns
    observers: Indices
    sites: Indices  # those of one site are one burn, in firings of different lengths
    largest: Array  # the largest burn that each has room for
    durations: Array
    begins: Array  # the time by which the burn before each must end
    ends: Array
    angles_left: Array  # to the end of each one's window
    spacing: float

    @property
    def own(self) -> Indices:
        """The places of the path's own burns."""
        return np.flatnonzero(self.windows < 0)

    def select(self, kept: Indices | NDArray[np.bool_]) -> "Places":
        """Return some of the places."""
        points, *arrays, spacing = self
        return Places._make([points.select(kept), *(np.asarray(x)[kept] for x in arrays), spacing])

    def fitted(self, chosen: Indices, sizes: Array) -> tuple[Indices, Array]:
        """Return for each site of some burns the shortest firing that holds them, and their sum."""
        sites, which = np.unique(self.sites[chosen], return_inverse=True)
        sums, mates = np.bincount(which, sizes), self.sites == sites[:, None]
        spare = self.largest - sums[:, None] * (1 - 1e-6)
        misfit = np.where(mates, np.where(spare < 0, self.largest.max() - spare, spare), np.inf)
        return misfit.argmin(axis=1), sums

    def made_room(self, sets: Indices, new: Indices) -> Indices:
        """Move the neighbours of each sorted set's new place away until they do not conflict with it.

        Sets are padded at the front with -1, and one that has no room stays in conflict.
        """
        count = len(self.ends)
        after = np.searchsorted(np.maximum.accumulate(self.begins), self.ends).clip(max=count - 1)
        before = (np.searchsorted(self.ends, self.begins, side="right") - 1).clip(0)
        at, rows, last = (
            (sets < new[:, None]).sum(axis=1),
            np.flatnonzero(new >= 0),
            len(sets.T) - 1,
        )
        later, earlier = (
            rows[at[rows] < last],
            rows[(at[rows] > 0) & (sets[rows, at[rows] - 1] >= 0)],
        )
        sets[later, at[later] + 1] = np.maximum(sets[later, at[later] + 1], after[new[later]])
        sets[earlier, at[earlier] - 1] = np.minimum(
            sets[earlier, at[earlier] - 1], before[new[earlier]]
        )
        return sets

    def best_totals(self, gains: Array, burns: int) -> list[Array]:
        """Return what up to 1, 2, ... places gain at most, for each place as the last of them."""
        earlier = np.searchsorted(self.ends, self.begins, side="right").clip(max=range(len(gains)))
        totals, before = [gains], np.zeros(len(gains) + 1)
        for _ in range(burns - 1):
            np.maximum.accumulate(totals[-1], out=before[1:])
            if np.array_equal(more := gains + before[earlier], totals[-1]):
                break
            totals.append(more)
        return totals

    def best_set(self, gains: Array, burns: int) -> Indices:
        """Return up to so many places that gain most together, by dynamic programming."""
        chosen, count = list[int](), len(gains)
        for totals in reversed(self.best_totals(gains, burns)):
            if not count or totals[best := int(totals[:count].argmax())] <= 0:
                break
            chosen.append(best)
            count = min(best, int(np.searchsorted(self.ends, self.begins[best], side="right")))
        return np.array([k for k in reversed(chosen) if gains[k] > 0], dtype=np.intp)


def places_in(
    path: CandidatePath,
    windows: Sequence[AngleWindow],
    total: float,
    most: int,
    generous: bool = False,
    top: float = math.inf,
) -> Places:
    """Return a path's own burns, and about `most` or fewer others of up to a total size.

    A `generous` place stands for every burn near it: it is as large as the largest of them, and
    takes no more time than the shortest. A finite burn's lengths are spread up to the size `top`.
    """
    scaled, own, limits = path.scaled, path.candidate, path.scaled.limits
    firings, edges = scaled.motion.firings, np.reshape([w[1:3] for w in windows], (-1, 2))
    even = float(np.diff(edges).sum()) / most
    spacing = max(even, float(np.clip(_SPARSE * even, SPACING_RAD / _FEWEST_CELLS, SPACING_RAD)))
    coast, widths = limits.min_coast / scaled.time_scale, np.diff(edges).ravel()
    packed = scaled.largest_burn < top and not generous and spacing / 4 < coast < PASS_RAD
    if packed:  # small burns may have to follow one another at the least coast
        spacing = coast / max(round(coast / spacing), 1)
    # The cost can change fast at the edge of a pass, so even a brief window gets several places.
    fewest = np.minimum(np.ceil(widths / SPACING_RAD * _FEWEST_CELLS), _FEWEST_CELLS)
    counts = 1 + np.maximum(widths / spacing + (not packed) * (widths > 0), fewest).astype(int)
    if scaled.motion.finite:  # an odd count puts one in the middle, where the longest firing fits
        counts = (counts + 2) | 1
    which = np.repeat(np.arange(len(windows)), counts)
    share = (np.arange(len(which)) - (np.cumsum(counts) - counts)[which]) / (counts - 1).clip(1)[
        which
    ]
    theta = edges[which, 0] + share * (edges[:, 1] - edges[:, 0])[which]
    points, largest = path.at(theta), np.full(len(theta), min(scaled.largest_burn, total))
    pace = points.radius**2 / np.sqrt(points.p)  # the time that one radian takes
    cell, durations = generous * spacing * pace, np.zeros(len(theta))
    kept = np.arange(len(theta))
    if scaled.motion.finite:
        first, last = (path.at(side).time[which] for side in edges.T)
        last[last >= limits.max_duration * (1 - _SAME_TIME)] = math.inf  # that limits the middle
        room = 2 * np.minimum(points.time - first, last - points.time).clip(0) + cell
        usable = np.array([w.usable.last - w.usable.first for w in windows])[which]
        room = room if limits.stored else np.minimum(room, usable)
        largest = np.minimum(largest, firings.largest(total * generous, room))
        top = min(largest.max(initial=1e-30), top)
        sweep = firings.duration(0.0, top) / pace.min(initial=math.inf)
        rungs = int(np.clip(math.ceil(sweep / _RUNG_RAD), 1, _MOST_RUNGS))
        step = top / rungs
        rung, kept = np.nonzero(step * np.arange(rungs)[:, None] < largest * (1 - 1e-9))
        largest = np.minimum(largest[kept], step * (rung + 1))
        durations = firings.duration(0.0, step * rung if generous else largest)
    points, which, cell = points.select(kept), which[kept], cell[kept]
    sent = path.at(np.array([w.uplink.last for w in windows])).time[which] if limits.stored else 0

    def joined(grid: Array, mine: Sequence[float] | Array) -> Array:
        return np.concatenate([grid + np.zeros(len(which)), mine])

    theta = joined(points.theta, [node.theta for node in own])
    points, durations = path.at(theta), joined(durations, [node.duration for node in own])
    # The NLP can move each of two burns by a cell, and a generous place stands for a whole one.
    cell = joined(cell, [0.0] * len(own))
    cell = (
        np.maximum(cell, min(2 * spacing * scaled.time_scale, _PLAY * limits.min_coast))
        + _SAME_TIME
    )
    begins = points.time - durations / 2 - limits.min_coast + cell
    if limits.stored:  # the contact's tracking must begin after the burn before
        sent = np.minimum(joined(sent, [node.seen for node in own]), points.time - durations / 2)
        begins = np.minimum(begins, sent - limits.min_tracking + cell)
    ends = points.time + durations / 2
    if not limits.timed:  # each place comes round again, so only its own rungs conflict with it
        begins = points.time - _SAME_TIME
        ends = points.time
    sizes = [node.size if scaled.motion.finite else min(scaled.largest_burn, total) for node in own]
    near = np.abs(theta[len(which) :, None] - theta[: len(which)])
    left = edges[which, 1] - theta[: len(which)]
    places = Places(
        points,
        joined(which, [-1] * len(own)).astype(int),
        joined(np.array([w.observer for w in windows])[which], [n.observer for n in own]).astype(
            int
        ),
        joined(kept, counts.sum() + np.arange(len(own))).astype(int),
        joined(largest, sizes),
        durations,
        np.minimum(begins, ends - _SAME_TIME),
        ends,
        joined(left, left[near.argmin(axis=1)] if len(which) else [0.0] * len(own)),
        spacing,
    )
    order = np.argsort(ends, kind="stable")
    return places.select(order[np.isfinite(ends[order])])


class Timing(NamedTuple):
    """What each of some places asks of the lag and the height. Those of a pass share one angle."""

    passes: Indices
    seen: Array  # that angle, for each pass
    lags: Array  # (2, n): the range in which each place is in view
    lost: Array  # how far the path itself lags the unburnt orbit at each place's pass
    times: Array  # when the path is there
    rises: Array  # how much higher than the path the craft must be there at the least
    opening: NDArray[np.bool_]  # whether the unburnt orbit allows a burn at each place
    rates: tuple[float, float]

    def select(self, kept: NDArray[np.bool_]) -> "Timing":
        """Return the timing of some of the places."""
        names = ("passes", "lags", "lost", "times", "rises", "opening")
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
    # A place stands for those around it, one of which may fit a booking that it just misses.
    usable = usable + np.outer([-1, 1], play * scaled.time_scale * (places.windows >= sure))
    allowed, grazing, rises = np.zeros((2, len(theta))), np.zeros((2, len(theta))), 0 * theta
    for index in np.unique(places.observers):
        mine = places.observers == index
        sighting = Sighting(first[mine], last[mine], usable[:, mine])
        allowed[:, mine], grazing[:, mine], rises[mine] = lags.needs(
            scaled.observers[index], sighting
        )
    keys = np.c_[places.observers, np.floor(seen / PASS_RAD), np.nan_to_num(usable[0]).round()]
    _, passes = np.unique(keys, axis=0, return_inverse=True)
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
    return Timing(passes, middles.theta, allowed, lost, times, rises, opening, lags.rates)
