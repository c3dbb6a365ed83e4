"""The burns that a plan near some path could make, on a grid over its windows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.astro.conics.point import Point
from nlpmiom.nlp.candidate import SAME_TIME
from nlpmiom.nlp.path import AngleWindow, CandidatePath, Indices
from nlpmiom.visibility.conditions.condition import longest_leads_s

SPACING_RAD = 0.05  # a peak of the primer is missed by an eighth of its square
_FEWEST_CELLS = 4
_SPARSE = 10  # where there are this many times too few places, they are closer together
PASS_RAD = 0.5  # burns closer than this belong to one pass, within which the NLP moves them
_RUNG_RAD, _MOST_RUNGS = 0.12, 4  # a longer firing loses more, so it comes in several lengths
_PLAY = 0.05  # of the least coast, by which two places may be too close
MANY_BURNS = 20  # beyond so many, such small errors add up, and each solve is slow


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
        return misfit.argmin(axis=1), sums.astype(float)

    def made_room(self, sets: Indices, new: Indices) -> Indices:
        """Move the neighbours of each sorted set's new place until they do not conflict with it.

        Sets are padded at the front with -1, and one that has no room stays in conflict.
        """
        count = len(self.ends)
        after = np.searchsorted(np.maximum.accumulate(self.begins), self.ends).clip(max=count - 1)
        before = (np.searchsorted(self.ends, self.begins, side="right") - 1).clip(0)
        at, rows = (sets < new[:, None]).sum(axis=1), np.flatnonzero(new >= 0)
        later = rows[at[rows] < len(sets.T) - 1]
        earlier = rows[(at[rows] > 0) & (sets[rows, at[rows] - 1] >= 0)]
        right, left = (later, at[later] + 1), (earlier, at[earlier] - 1)
        sets[right] = np.maximum(sets[right], after[new[later]])
        sets[left] = np.minimum(sets[left], before[new[earlier]])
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
    thrusting, edges = scaled.motion.thrusting, np.reshape([w[1:3] for w in windows], (-1, 2))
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
    steps = np.arange(len(which)) - (np.cumsum(counts) - counts)[which]
    share = steps / (counts - 1).clip(1)[which]
    theta = edges[which, 0] + share * (edges[:, 1] - edges[:, 0])[which]
    points, largest = path.at(theta), np.full(len(theta), min(scaled.largest_burn, total))
    pace = points.radius**2 / np.sqrt(points.p)  # the time that one radian takes
    cell, durations = generous * spacing * pace, np.zeros(len(theta))
    kept = np.arange(len(theta))
    if scaled.motion.finite:
        first, last = (path.at(side).time[which] for side in edges.T)
        last[last >= limits.max_duration * (1 - SAME_TIME)] = math.inf  # that limits the middle
        room = 2 * np.minimum(points.time - first, last - points.time).clip(0) + cell
        usable = np.array([w.usable.last - w.usable.first for w in windows])[which]
        usable -= sum(longest_leads_s(scaled.conditions)) / scaled.units.time_s
        room = room if limits.stored else np.minimum(room, usable.clip(0) + cell)
        largest = np.minimum(largest, thrusting.largest(total * generous, room))
        top = min(largest.max(initial=1e-30), top)
        sweep = thrusting.duration(0.0, top) / pace.min(initial=math.inf)
        least = 2 if scaled.problem.contact else 1  # a booking may only just hold a firing
        rungs = int(np.clip(math.ceil(sweep / _RUNG_RAD), least, _MOST_RUNGS))
        step = np.minimum(top / rungs, largest / least)
        rung, kept = np.nonzero(step * np.arange(rungs)[:, None] < largest * (1 - 1e-9))
        largest = np.minimum(largest[kept], step[kept] * (rung + 1))
        durations = thrusting.duration(0.0, step[kept] * rung if generous else largest)
    points, which, cell = points.select(kept), which[kept], cell[kept]
    sent = path.at(np.array([w.uplink.last for w in windows])).time[which] if limits.stored else 0

    def joined(grid: Value, mine: Value) -> Array:
        return np.concatenate([grid + np.zeros(len(which)), mine])

    theta = joined(points.theta, [node.theta for node in own])
    points, durations = path.at(theta), joined(durations, [node.duration for node in own])
    # The NLP can move each of two burns by a cell, and a generous place stands for a whole one.
    play = min(2 * spacing * scaled.time_scale, _PLAY * limits.min_coast)
    play *= generous or limits.max_burns <= MANY_BURNS
    cell = np.maximum(joined(cell, [0.0] * len(own)), play) + SAME_TIME
    begins = points.time - durations / 2 - limits.min_coast + cell
    if limits.stored:  # the contact's tracking must begin after the burn before
        sent = np.minimum(joined(sent, [node.seen for node in own]), points.time - durations / 2)
        begins = np.minimum(begins, sent - limits.min_tracking + cell)
    ends = points.time + durations / 2
    if not limits.timed:  # each place comes round again, so only its own rungs conflict with it
        begins = points.time - SAME_TIME
        ends = points.time
    sizes = [node.size if scaled.motion.finite else min(scaled.largest_burn, total) for node in own]
    near = np.abs(theta[len(which) :, None] - theta[: len(which)])
    left = edges[which, 1] - theta[: len(which)]
    observers = np.array([window.observer for window in windows])[which]
    places = Places(
        points,
        joined(which, [-1] * len(own)).astype(int),
        joined(observers, [node.observer for node in own]).astype(int),
        joined(kept, counts.sum() + np.arange(len(own))).astype(int),
        joined(largest, sizes),
        durations,
        np.minimum(begins, ends - SAME_TIME),
        ends,
        joined(left, left[near.argmin(axis=1)] if len(which) else [0.0] * len(own)),
        spacing,
    )
    order = np.argsort(ends, kind="stable")
    return places.select(order[np.isfinite(ends[order])])
