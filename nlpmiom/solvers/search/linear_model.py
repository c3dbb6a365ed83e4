"""Choosing burns among many opportunities, on dynamics linearised about a candidate.

For a given set of opportunities the cheapest burns solve a convex problem. The limits on the number
and spacing of burns are what make the choice of the set hard, so a population of sets is evolved.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, wrap
from nlpmiom.astro.point import Point, table_of
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.path import BurnOpportunities, CandidatePath, Indices, turns_ahead
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.views import estimated_angle_left
from nlpmiom.solvers.search.least_impulse import Fits, LeastImpulse
from nlpmiom.solvers.search.sensitivity import ending_misses, linearise
from nlpmiom.solvers.search.settings import LINEAR, PLACING


class Choice(NamedTuple):
    """The burns that the linear model proposes, in order."""

    theta: Array
    observers: Indices
    delta_v: Array  # (burns, 3), as radial, along-track and normal parts


class LinearModel:
    """The arrival as a linear function of a burn at each opportunity along a path.

    The path's own burns are opportunities too, up to the latest time. The model replaces them, and
    does not add to them.

    Attributes:
        least_impulse: The least total impulse with any number of burns of any size.
    """

    def __init__(
        self, path: CandidatePath, opportunities: BurnOpportunities, end: float, latest: float
    ) -> None:
        self.scaled, own = path.scaled, path.candidate
        points = Point.from_table(table_of([*(n.before for n in own), opportunities.points]))
        coasts = np.r_[np.arange(len(own)), opportunities.coasts]
        order = np.argsort(points.theta, kind="stable")
        order = order[(order >= len(own)) | (points.time[order] <= latest * PLACING.almost_in_time)]
        misses = ending_misses(path, points.theta)
        self._endings = _timely_endings(self.scaled, misses, order)
        ending = self._endings[0] if self._endings.size else len(order) - 1
        end = points.theta[order[ending]] if self._endings.size else end
        miss, sensitivity = linearise(path, points, coasts, end)
        done = sum((sensitivity[k] @ node.delta_v for k, node in enumerate(own)), 0 * miss)
        wanted = done - (miss if misses is None else misses[order])

        self._own = np.flatnonzero(order < len(own))
        self._theta, self._times = points.theta[order], points.time[order]
        observers = np.r_[[node.observer for node in own], opportunities.observers]
        self._observers = observers[order].astype(int)
        own_left = _own_angles_left(path, opportunities)
        self._angles_left = np.r_[own_left, opportunities.angles_left][order]
        own_follows = [math.inf if n.uplink is None else n.uplink - n.tracking for n in own]
        self._follows = np.r_[own_follows, opportunities.follows][order]
        self._doubtful = np.r_[np.zeros(len(own), bool), opportunities.doubtful][order]
        self._largest = np.r_[_own_largest(path, opportunities), opportunities.largest][order]

        self._convex = LeastImpulse(sensitivity[order], wanted, ending)
        usable = np.arange(ending + 1)[None]
        unlimited = self._convex.solve(usable, LINEAR.unlimited_price, LINEAR.unlimited_rounds)
        self.least_impulse = float(unlimited.sizes.sum())
        dual_size = float(np.linalg.norm(unlimited.duals))
        self._price = LINEAR.base_price + LINEAR.price_per_dual * dual_size
        self._favour = self._favours()
        # First sets are drawn toward where the unlimited answer burns, or nearly would.
        (primer,), (sizes,) = self._convex.primers(usable, unlimited.duals), unlimited.sizes
        peaks = (primer / primer.max()) ** LINEAR.primer_power + LINEAR.background_odds
        peaks, sizes = (np.pad(x, (0, len(order) - len(x))) for x in (peaks, sizes))
        self._odds = (sizes / (self.least_impulse + 1e-30) + peaks / len(order)) * self._favour

    def choose(self, burns: int, rng: np.random.Generator, rank: int | None = None) -> Choice:
        """Evolve sets of so many opportunities, and return that of a rank, or any good one."""
        count, cap = len(self._theta), np.maximum(self._largest, 1e-9 * self._convex.scale)
        members = int(np.clip(min(count, LINEAR.population_burns / burns), *LINEAR.population))
        if self.scaled.weights.max_impulse:
            even = self.least_impulse / burns
            cap = np.minimum(cap, even * rng.uniform(*LINEAR.largest_burn_ratios))
        daring = rank is None and rng.random() < LINEAR.daring_share
        sets = self._first_sets(members, burns, rng)
        fits = self._convex.solve(sets, self._price, LINEAR.first_rounds, cap[sets])
        scores = self._scores(fits, daring)
        for _ in range(min(2 + round(burns * math.log(count) / 2), LINEAR.most_generations)):
            sets, start = self._offspring(fits, scores, rng)
            trial = self._convex.solve(sets, self._price, LINEAR.later_rounds, cap[sets], start)
            trial_scores = self._scores(trial, daring)
            better = trial_scores < scores
            for old, new in zip((*fits, scores), (*trial, trial_scores), strict=True):
                old[better] = new[better]
        # The path's own schedule has been solved already, and the model flatters its neighbours.
        _, distinct = np.unique(fits.sets, axis=0, return_index=True)
        ranked = [k for k in distinct[np.argsort(scores[distinct])] if self._is_new(fits.sets[k])]
        rank = int(rng.exponential(LINEAR.mean_choice_rank)) if rank is None else rank
        best = ranked[min(rank, len(ranked) - 1)] if ranked else 0
        chosen = fits.sets[best]
        return Choice(self._theta[chosen], self._observers[chosen], self._convex.burns(fits, best))

    def _favours(self) -> Array:
        """Return a factor on each opportunity's odds, which is small where J_V charges it much.

        J_V charges a burn for its place whatever its size, which the primer does not see.
        """
        weights = self.scaled.weights
        if not weights.uncertainty:
            return np.ones(len(self._theta))
        # The charge and the whole transfer's cost, both as scaled speeds.
        charge = weights.uncertainty / self.scaled.units.speed_km_s * self._angles_left
        worth = (weights.effort + weights.max_impulse) * self.least_impulse + 1e-30
        aversion = (1 + LINEAR.angle_aversion * charge / worth) ** 2
        return np.asarray(LINEAR.least_favour + 1 / aversion)

    def _scores(self, fits: Fits, daring: bool) -> Array:
        """Return each set's cost, raised for what it leaves undone and for each limit it breaks.

        It is raised for a near miss too, unless the choice is `daring` and a burn comes before it.
        """
        scaled, weights, sizes = self.scaled, self.scaled.weights, fits.sizes
        excess = np.maximum(sizes - self._largest[fits.sets], 0).sum(axis=1)
        gaps = np.diff(self._times[fits.sets])
        if scaled.motion.finite:
            gaps -= scaled.motion.firings.duration(0.0, (sizes[:, 1:] + sizes[:, :-1]) / 2)
        uncommanded = self._times[fits.sets[:, :-1]] > self._follows[fits.sets[:, 1:]] + 1e-6
        crowded = (uncommanded | (gaps <= LINEAR.crowded_share * scaled.limits.min_coast)).sum(
            axis=1
        )
        broken = excess + crowded * self._convex.scale / sizes.shape[1]
        faults = self._price * fits.undone + LINEAR.fault_price * broken
        left = self._angles_left[fits.sets]
        score = weights.effort * sizes.sum(axis=1) + weights.max_impulse * sizes.max(axis=1)
        score += (weights.effort + weights.max_impulse + 1e-3) * faults  # even with no such weight
        score += weights.uncertainty / scaled.units.speed_km_s * left.sum(axis=1)
        doubts = self._doubtful[fits.sets[:, :1] if daring else fits.sets].sum(axis=1)
        score *= 1 + LINEAR.doubt_price * doubts
        if scaled.limits.pinned:
            score *= 1 + left[:, -1]
        return np.where(np.isfinite(score), score, np.inf)

    def _first_sets(self, members: int, burns: int, rng: np.random.Generator) -> Indices:
        """Draw the first population (members, burns). Half of it keeps the path's own burns."""
        if burns > LINEAR.most_unspaced_burns:
            sets = np.array([self._spaced_set(burns, rng) for _ in range(members)])
        else:
            sets = rng.choice(len(self._odds), (members, burns), p=self._odds / self._odds.sum())
        if self._endings.size:
            sets[:, -1] = rng.choice(self._endings, members)
        kept = rng.permuted(np.tile(self._own, (members // 2, 1)), axis=1)[:, :burns]
        sets[: len(kept), : kept.shape[1]] = kept
        return np.sort(sets)

    def _spaced_set(self, burns: int, rng: np.random.Generator) -> Indices:
        """Draw opportunities by their odds, each a least coast from the others if any is."""
        keys, chosen = rng.exponential(size=len(self._odds)) / (self._odds + 1e-12), []
        for _ in range(burns):
            chosen.append(k := int(np.argmin(keys)))
            near = self._times[k] + np.array([-1, 1]) * (self.scaled.limits.min_coast + 1e-9)
            keys[slice(*np.searchsorted(self._times, near))] += 1e12
        return np.sort(chosen)

    def _offspring(
        self, fits: Fits, scores: Array, rng: np.random.Generator
    ) -> tuple[Indices, tuple[Array, Array]]:
        """Return a changed copy of a parent for each member, and the weights to start it from.

        The parent is the member itself or one of the better half. One of its small burns moves,
        either by a step or to where the parent's primer is high.
        """
        members, count = len(scores), len(self._theta)
        rows = np.arange(members)
        fitter = np.argsort(scores)[rng.integers(members // 2, size=members)]
        parents = np.where(rng.random(members) < LINEAR.own_parent_share, rows, fitter)
        sets, sizes, weights = fits.sets[parents], fits.sizes[parents], fits.weights[parents]
        biased = sizes + LINEAR.small_burn_bias * sizes.mean()
        moved = np.argmin(biased * rng.exponential(size=sets.shape), axis=1)

        offers = rng.integers(count, size=(members, LINEAR.offers))
        apart = np.abs(self._times[offers][:, :, None] - self._times[sets][:, None, :])
        apart[rows, :, moved] = np.inf
        clear = apart.min(axis=2) > LINEAR.crowded_share * self.scaled.limits.min_coast
        appeal = self._convex.primers(offers, fits.duals[parents]) * clear * self._favour[offers]
        leap = offers[rows, np.argmax(appeal, axis=1)]
        step = (sets[rows, moved] + rng.choice([-1, 1], members)).clip(0, count - 1)
        sets[rows, moved] = np.where(rng.random(members) < LINEAR.leap_share, leap, step)

        weights = np.maximum(weights, LINEAR.least_weight * weights.mean(axis=1, keepdims=True))
        least_slack = LINEAR.least_weight * self._convex.scale / self._price**2
        order = np.argsort(sets)
        sets, weights = np.sort(sets), np.take_along_axis(weights, order, axis=1)
        return sets, (weights, np.maximum(fits.slack_weights[parents], least_slack))

    def _is_new(self, chosen: Indices) -> bool:
        """Return whether a set of opportunities is another schedule than the path's own."""
        if len(chosen) != len(self._own):
            return True
        moves = self._theta[chosen] - self._theta[self._own]
        moves = moves if self.scaled.limits.timed else 4 * wrap(moves)
        return bool(np.abs(moves).max() > LINEAR.new_schedule_angle)


def _timely_endings(scaled: ScaledProblem, misses: Array | None, order: Indices) -> Indices:
    """Return the places in this order at which a transfer could end, the best first.

    There are none unless ending at the last place costs far more, as when the node has drifted
    past the target's.
    """
    sizes = np.zeros(1) if misses is None else np.linalg.norm(misses[order], axis=1)
    timely = np.flatnonzero(sizes < sizes.min() + scaled.delta_v_scale)
    return timely[np.argsort(sizes[timely])] if len(sizes) - 1 not in timely else timely[:0]


def _own_angles_left(path: CandidatePath, opportunities: BurnOpportunities) -> Array:
    """Return the angle from each of the path's own burns to the end of its window."""
    if path.scaled.weights.uncertainty and path.scaled.observers:
        return np.array([abs(estimated_angle_left(path.scaled, node)) for node in path.candidate])
    nearest = np.searchsorted(opportunities.points.theta, [node.theta for node in path.candidate])
    return np.asarray(opportunities.angles_left.take(nearest, mode="clip"))


def _own_largest(path: CandidatePath, opportunities: BurnOpportunities) -> Array:
    """Return the largest burn that there is room for where each of the path's own is."""
    theta, sizes = np.reshape([(node.theta, node.size) for node in path.candidate], (-1, 2)).T
    if not path.scaled.motion.finite:
        return np.full(len(theta), path.scaled.largest_burn)
    room = np.interp(theta, opportunities.points.theta, opportunities.largest)
    return np.asarray(np.maximum(sizes, room))


@lru_cache(maxsize=8)
def linear_model(
    scaled: ScaledProblem, candidate: Candidate, burns: int, latest: float
) -> LinearModel | None:
    """Linearise about a candidate for a plan of so many burns, all by the latest time.

    Returns None if no burn is allowed by then, or the candidate cannot be flown that far.
    """
    path = CandidatePath(scaled, candidate)
    turns = turns_ahead(scaled, max(burns - len(candidate), 1))
    opportunities = path.opportunities(latest, turns)
    if opportunities is None or not np.isfinite(opportunities.points.time).all():
        return None
    try:
        model = LinearModel(path, opportunities, path.end(latest, turns), latest)
    except np.linalg.LinAlgError:
        return None
    return model if math.isfinite(model.least_impulse) else None
