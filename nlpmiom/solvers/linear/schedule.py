"""Choosing the few places at which to burn, by Benders decomposition with a local search.

The programme of one set of places gives a cut, which bounds the cost of every other set. So of
thousands of sets, only those that no cut rules out are solved.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, Value
from nlpmiom.nlp.path import Indices
from nlpmiom.solvers.linear.bound import Relaxed
from nlpmiom.solvers.linear.model import LinearModel
from nlpmiom.solvers.linear.places import MANY_BURNS, PASS_RAD
from nlpmiom.solvers.linear.programme import (
    PRECISION,
    SLACK,
    Burns,
    Cut,
    Fit,
    Programme,
    new_solver,
)

_SCREENED = 12_000  # the places in all the sets that are screened at once
_DIVES = 3
_LEAST_SHARE = 0.08  # of its programmes, which it gets even with nothing to gain but the charges
_RANDOM_SHARE = 0.3  # of them, which is kept for random sets
_PRIMER_POWER = 4.0  # random sets are drawn by the primer to this power, which marks its peaks

Screen = Callable[[Indices], Array]


class Choice(NamedTuple):
    """A set of places with its burns, in units of the model's total."""

    cost: float  # with the charges, and a price on any miss
    places: Indices
    fit: Fit


class Charges(NamedTuple):
    """What a set pays besides its impulse: for each of its places, and for its last one."""

    each: Array
    last: Array


class Effort(NamedTuple):
    """How many programmes a search may solve. It gets fewer once it is near the relaxation."""

    solves: int
    gap: float  # the share of the cost within which that is


class Scheduler:
    """Searches the sets of up to so many places in one case of a model.

    A set is a sorted row of places, which is padded at its front with -1.
    """

    def __init__(
        self, model: LinearModel, relaxed: Relaxed, burns: int, charges: Charges, seed: int
    ) -> None:
        self._model, self._relaxed, self._burns = model, relaxed, burns
        self._each, self._last = np.append(charges.each, 0.0), charges.last
        self._highs, self._rng = new_solver(), np.random.default_rng(seed)
        self._screens, self._solved = list[Screen](), dict[bytes, tuple[Choice, Cut]]()
        self._largest, self._aims = np.append(model.largest, 0.0), relaxed.cuts[-1].aims
        self._solves, self._least_impulse, self._tried = 0.0, math.inf, list[Array]()
        self._fewest = relaxed.least / model.largest.max()
        for cut in relaxed.cuts:
            self._learn(cut)

    def own_cost(self) -> float:
        """Return the cost of the path's own places, with which other sets are to be compared."""
        self._least_impulse = 1.0
        return 1 + float(self._charges(self._model.places.own[None])[0])

    def best(
        self, cutoff: float, tried: Sequence[Array], effort: Effort, stop: Callable[[], object]
    ) -> Choice | None:
        """Return the cheapest set found under the cutoff, with some effort.

        Sets are left out whose burns are near the angles of one that was `tried`.
        """
        self._tried, self._effort, self._stop, self._solves = [*tried], effort, stop, 0.0
        known = [c for c, _ in self._solved.values() if self._allowed(self._padded(c.places)).any()]
        best = min((c for c in known if c.cost < cutoff), key=lambda c: c.cost, default=None)
        self._allowance = 1 - _RANDOM_SHARE
        for start in self._starts():
            limit = best.cost if best else cutoff
            if len(start) and limit > self._relaxed.least + self._each.min() * len(start):
                found, cut = self._solve(start, math.inf)
                fresh = self._allowed(self._padded(start)).any()
                near = self._descend(self._neighbours(found, cut), found.cost if fresh else limit)
                if (near or fresh) and (near or found).cost < limit:
                    best = near or found
        self._allowance = 1.0
        if not self._spent():
            best = self._descend(self._random_sets(), best.cost if best else cutoff) or best
        return best

    def _spent(self) -> bool:
        """Return whether the search has had its programmes, for what there is left to gain."""
        gap = 1 - self._relaxed.fit.cost / self._least_impulse
        share = min(_LEAST_SHARE + max(gap, 0) / self._effort.gap, self._allowance)
        return self._solves >= share * self._effort.solves or bool(self._stop())

    def _starts(self) -> Iterator[Indices]:
        """Yield sets to search around: the path's own, and dives into the relaxation."""
        sizes, timing = self._sizes(self._relaxed.fit), self._model.timing
        own, burns = self._model.places.own[-self._burns :], self._burns
        largest = np.argsort(-sizes)[: min(_DIVES, np.count_nonzero(sizes))]
        if largest.size and len(own) - 1 >= max(self._fewest, 1):
            yield self._dive(largest[:1], len(own) - 1)
        yield own
        if timing and timing.opening.any() and not self._spent():
            primers = self._relaxed.cuts[-1].primers * timing.opening
            first = np.argmax(primers >= min(primers.max(), 1) - self._last.max())
            yield self._dive(np.array([first]), burns, in_order=True)
        for first in largest:
            if not self._spent():
                yield self._dive(np.array([first]), burns)

    def _dive(self, fixed: Indices, burns: int, in_order: bool = False) -> Indices:
        """Fix the relaxation's largest burns in turn, and solve it again without their rivals.

        `in_order`, it fixes the earliest instead, as they settle which passes come after them.
        """
        model, places, fit = self._model, self._model.places, self._relaxed.fit
        begins, ends, ending = places.begins, places.ends, self._relaxed.ending
        if in_order:  # it ends as soon as it can, and so does not skip passes that it will need
            ending = int(np.argmax(self._relaxed.bounds < self._relaxed.least + self._last.max()))
        while not self._stop():
            rivals = (begins < ends[fixed, None]) & (begins[fixed, None] < ends)
            free = rivals.sum(axis=0) == 0
            free[ending + 1 :] = False
            if in_order:
                free &= self._seen(fit) & (ends > ends[fixed[-1]])
            later = in_order and ending + 1 < len(ends)
            if not ((left := burns - len(fixed)) and (later or free.any())):
                break
            allowed = np.union1d(np.flatnonzero(free), fixed)
            programme = Programme(self._highs, model, self._relaxed.case, allowed, left, fixed)
            programme.start_from(fit.columns)
            fit, self._solves = programme.solve(), self._solves + (not in_order)
            fit = programme.tightened(fixed) or fit
            if later and fit.miss:
                ending += 1 + ending // 4
                continue
            sizes = self._sizes(fit) * free
            rest = places.best_set(sizes, left)
            seen = self._seen(fit)[rest] if in_order else np.ones(len(rest), dtype=bool)
            if len(rest) == np.count_nonzero(sizes) and seen.all():
                return np.union1d(fixed, rest)
            # A burn that is as large as any can be is as good as chosen.
            full = sizes[rest] > model.largest.max() * (1 - PRECISION)
            chosen = rest[np.minimum.accumulate(seen) if in_order else full]
            fixed = np.union1d(fixed, [*chosen, rest[0 if in_order else sizes[rest].argmax()]])
        return fixed

    def _seen(self, fit: Fit) -> Value:
        """Return which places are in view after a fit's burns."""
        return self._model.excess(self._model.views, *fit.burns).reshape(2, -1).max(axis=0) <= SLACK

    def _sizes(self, fit: Fit) -> Array:
        """Return the size of a fit's burn at each place."""
        model, sizes = self._model, np.zeros(len(self._model.largest))
        if len(fit.burns.places):
            parts = model.total * np.linalg.norm(fit.burns.vectors, axis=1)
            chosen, sums = model.places.fitted(fit.burns.places, parts)
            sizes[chosen] = sums / model.total
        return sizes

    def _descend(self, sets: Indices, cutoff: float) -> Choice | None:
        """Solve the likeliest of some sets, and search around each one that lowers the cutoff."""
        best, pools = None, [(sets, np.zeros(len(sets)), 0)]
        while pools and not self._spent():
            sets, bounds, applied = pools.pop()
            charges, limit = self._charges(sets), cutoff * (1 - 2 * PRECISION)
            kept = bounds + charges < limit
            for screen in reversed(self._screens[applied:]):
                sets, bounds, charges = sets[kept], bounds[kept], charges[kept]
                if not len(sets):
                    kept = kept[:0]
                    break
                bounds = np.maximum(bounds, screen(sets))
                kept = bounds + charges < limit
            if not kept.any():
                continue
            likeliest, applied = int(np.argmin(bounds + charges)), len(self._screens)
            kept[likeliest], places = False, sets[likeliest]
            pools.append((sets[kept], bounds[kept], applied))
            choice, cut = self._solve(places[places >= 0], cutoff)
            if choice.cost < cutoff:
                best, cutoff, near = choice, choice.cost, self._neighbours(choice, cut)
                pools[1:] = [(near, np.zeros(len(near)), 0)]
        return best

    def _solve(self, places: Indices, cutoff: float) -> tuple[Choice, Cut]:
        """Return a set's burns and its last cut. Its cost is infinite if above the cutoff."""
        if (key := places.tobytes()) in self._solved:
            return self._solved[key]
        model, charge = self._model, float(self._charges(places[None])[0])
        self._solves += max(len(places) / MANY_BURNS, 1)
        programme = Programme(self._highs, model, self._relaxed.case, places)
        programme.start_from(Burns(places, self._aims[places]))
        fit = programme.solve(cutoff - charge)
        # The cut without the views holds for many more sets, so it is taken too.
        self._learn(programme.cut())
        if fit.cost < cutoff - charge and (tight := programme.tightened(places, cutoff - charge)):
            fit = tight
            self._learn(programme.cut())
        short = np.full(len(places), model.path.scaled.limits.min_burn / model.total)
        used, vectors = fit.burns
        short[np.searchsorted(places, used)] -= np.linalg.norm(vectors, axis=1)
        # Raising a burn to the least size spares the others some work, by its primer.
        raised = short.clip(0) @ (1 - self._cut.primers[places]).clip(1 / 4)
        answer = Choice(fit.cost + charge + raised, places, fit), self._cut
        if fit.cost < cutoff - charge:
            self._solved[key], self._aims = answer, self._cut.aims
            if not fit.miss and self._allowed(self._padded(places)).any():
                self._least_impulse = min(self._least_impulse, fit.cost + raised)
        return answer

    def _charges(self, sets: Indices) -> Array:
        return np.asarray(self._each[sets].sum(axis=1) + self._last[sets[:, -1]])

    def _learn(self, cut: Cut) -> None:
        """Keep a cut, as the function that gives the least cost of each of some sets."""
        primers, shifts = np.append(cut.primers, 0.0), np.append(cut.shifts, 0.0)
        gains, timing = self._largest * (primers - 1).clip(0), self._model.timing
        mates = np.append((timing.passes == cut.passes[:, None]).any(axis=0), 0) if timing else 0

        def screen(sets: Indices) -> Array:
            columns = sets.T
            owed = cut.owed[columns[-1]]
            if cut.passes.size:
                holds = np.take(mates, columns).sum(axis=0) == len(cut.passes)
                owed = np.where(holds, owed + shifts[columns].sum(axis=0), 0.0)
            most = primers[columns].max(axis=0, initial=1.0)
            return np.asarray(np.maximum(owed - gains[columns].sum(axis=0), owed / most))

        self._screens.append(screen)
        self._cut = cut

    def _neighbours(self, choice: Choice, cut: Cut) -> Indices:
        """Return the sets with one place moved, added or dropped that its cut favours most."""
        base = self._padded(choice.places)[0]
        slots = np.unique(base, return_index=True)[1]
        gains = np.append(np.minimum(self._model.largest, 1) * (cut.primers - 1), 0.0)
        sizes = np.zeros(len(gains))
        sizes[choice.fit.burns.places] = np.linalg.norm(choice.fit.burns.vectors, axis=1)
        # A small burn is the easiest to do without.
        scores = gains - (gains + sizes / len(base))[base[slots], None]
        scores[:, -1] = np.inf
        count = min(_SCREENED // len(base), scores.size)
        slot, place = np.divmod(np.argpartition(-scores.ravel(), count - 1)[:count], len(gains))
        sets = np.tile(base, (count, 1))
        sets[np.arange(count), slots[slot]] = new = np.where(place == len(gains) - 1, -1, place)
        sets = self._model.places.made_room(np.sort(sets, axis=1), new)
        return np.compress(self._allowed(sets) & (sets != base).any(axis=1), sets, axis=0)

    def _random_sets(self) -> Indices:
        """Return sets of a few places, which are drawn towards the peaks of the primer."""
        burns, timing = self._burns, self._model.timing
        odds = self._relaxed.cuts[0].primers.clip(max=1) ** _PRIMER_POWER + 1e-2
        sets = self._rng.choice(len(odds), (_SCREENED // burns, burns), p=odds / odds.sum())
        if timing and timing.opening.any():
            sets[:, -1] = self._rng.choice(np.flatnonzero(timing.opening), len(sets))
        counts = self._rng.integers(min(int(self._fewest) + 1, burns), burns + 1, len(sets))
        sets[np.arange(burns) < burns - counts[:, None]] = -1
        sets.sort(axis=1)
        return sets[self._allowed(sets)]

    def _allowed(self, sets: Indices) -> Value:
        """Return which sets have no conflict, could be reached in time, and were not tried."""
        places, timing, used = self._model.places, self._model.timing, sets >= 0
        allowed = (places.ends[sets[:, :-1]] <= places.begins[sets[:, 1:]]) | ~used[:, :-1]
        allowed, counts = allowed.all(axis=1) & used[:, -1], used.sum(axis=1)
        if timing:
            first = sets[np.arange(len(sets)), -counts]
            since = (timing.times[sets] - timing.times[first, None]).clip(0)
            (low, high), lost = timing.lags[:, sets], timing.lost[sets]
            slow, fast = (rate * since - lost for rate in timing.rates[::-1])
            play = places.spacing * self._model.path.scaled.time_scale
            reached = (fast <= high + play) & (slow >= low - play)
            allowed &= timing.opening[first] & (reached | ~used).all(axis=1)
        # The NLP has tried the sets beside the path's own, which only the play makes cheaper.
        own = places.points.theta[places.own], 2 * places.spacing
        for k, (theta, reach) in enumerate([own, *((theta, PASS_RAD) for theta in self._tried)]):
            if 0 < len(theta) <= sets.shape[1]:
                near = np.abs(places.points.theta[last := sets[:, -len(theta) :]] - theta) < reach
                if timing and not k:
                    near &= timing.bookings[last] == timing.bookings[places.own]
                allowed &= ~(near.all(axis=1) & (counts == len(theta)))
        return allowed

    def _padded(self, places: Indices) -> Indices:
        return np.concatenate([np.full(self._burns - len(places), -1), places])[None]
