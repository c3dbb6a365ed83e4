"""The least total impulse in a linear model, when a burn may be shared between places.

That relaxation is convex once the last place and the case are chosen. Its prices at one last place
bound every other, so few are tried. The cases are found by branch and bound.
"""

import heapq
import math
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.solvers.linear.model import LinearModel
from nlpmiom.solvers.linear.programme import PRECISION, Burns, Case, Cut, Fit, Programme, new_solver

_MOST_ENDINGS = 8  # last places that are tried in one case; two or three are usual
_MOST_CASES = 40
_HOPELESS = 1.5  # a lap that makes the cost so many times as high is not solved to the end
_TIGHT = 2e-3  # of the cost: a vector that is given no more spare length is not branched on


class Relaxed(NamedTuple):
    """The relaxation of one case, in units of the model's total."""

    bounds: Array  # on the plans that end at each place
    case: Case
    fit: Fit  # at the last place that was cheapest
    ending: int
    cuts: tuple[Cut, ...]

    @property
    def least(self) -> float:
        """A cost that no plan of the case is under."""
        return float(self.bounds.min())


@lru_cache(maxsize=8)
def relaxations(model: LinearModel, burns: int) -> list[Relaxed]:
    """Return cases that between them take in every plan of so many burns, the cheapest first."""
    highs, order = new_solver(), count()
    anywhere = tuple((length.angle, math.pi) for length in model.target.lengths)
    found = [_relaxed(highs, model, burns, Case(0, anywhere))]
    for way in (-1, 1):  # the cost is convex in the laps that are gained on a companion
        last = found[0]
        for laps in range(1, model.laps + 1):
            found.append(new := _relaxed(highs, model, burns, Case(way * laps, anywhere), last))
            if new.least >= last.least:
                break
            last = new
    heap = sorted((one.least, next(order), one) for one in found)
    while len(heap) < _MOST_CASES:
        *_, parent = heap[0]
        spare = parent.fit.vectors[:, 2] - np.hypot(*parent.fit.vectors[:, :2].T)
        if spare.max(initial=0.0) <= _TIGHT * parent.least:
            break
        heapq.heappop(heap)
        sectors, k = list(parent.case.sectors), int(spare.argmax())
        middle, half = sectors[k]
        for turn in (0, -1, 1):
            sectors[k] = middle + 2 * turn * half / 3, half / 3
            case = parent.case._replace(sectors=tuple(sectors))
            child = _relaxed(highs, model, burns, case, parent)
            heapq.heappush(heap, (child.least, next(order), child))
    return [one for *_, one in sorted(heap)]


def _relaxed(
    highs: Any, model: LinearModel, burns: int, case: Case, like: Relaxed | None = None
) -> Relaxed:
    """Solve a case for the last place whose bound is lowest, until that is one already solved."""
    places, cuts, fits = model.places, [], dict[int, Fit]()
    start = like.fit.columns if like else Burns(places.own, model.own_burns)
    deadline = model.path.scaled.limits.max_duration
    in_time = max(int(np.searchsorted(places.points.time, deadline, side="right")) - 1, 0)
    ending, bounds, cutoff = like.ending if like else in_time, np.zeros(len(places.ends)), math.inf
    if like and case.laps == like.case.laps:  # it is a part of that case
        bounds = like.bounds
    elif like:
        cutoff = _HOPELESS * like.fit.cost
    for _ in range(_MOST_ENDINGS):
        programme = Programme(highs, model, case, np.arange(ending + 1), burns)
        programme.start_from(start)
        fit: Fit | None = programme.solve(cutoff)
        # The cut without the path constraints holds for every last place, so it is taken too.
        while fit:
            fits[ending], start = fit, fit.columns
            cuts.append(programme.cut())
            bounds = np.maximum(bounds, _by_ending(model, cuts[-1], burns))
            fit = programme.tightened(cutoff=cutoff) if fit.cost < cutoff else None
        cheapest = min(fits, key=lambda k: fits[k].cost)
        # Of places whose bounds tie, the last has the most to choose from.
        ending = int(np.flatnonzero(bounds <= bounds.min() * (1 + PRECISION))[-1])
        if ending in fits or bounds.min() > min(fits[cheapest].cost * (1 - 3 * PRECISION), cutoff):
            break
    return Relaxed(bounds, case, fits[cheapest], cheapest, tuple(cuts))


def _by_ending(model: LinearModel, cut: Cut, burns: int) -> Array:
    """Return the bound that a cut puts on the plans that end at each place."""
    gains = model.largest * (cut.primers - 1).clip(0)
    gained = np.maximum.accumulate(model.places.best_totals(gains, burns)[-1])
    return np.maximum(cut.owed - gained, cut.owed / np.maximum.accumulate(cut.primers.clip(1)))
