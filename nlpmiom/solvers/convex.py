"""Choosing the burns among many chances, on dynamics linearised about a draft.

For a given set of chances the cheapest burns solve a convex problem, min sum |u| subject to
sum B u = b. Reweighted least squares solves hundreds of those at once, which is cheap enough to
evolve the sets: the limits on the number and spacing of burns are what make the whole hard.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array, wrap
from nlpmiom.astro.oblate import as_list, as_point
from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.nlp.views import rough_edge
from nlpmiom.solvers.chances import Chances, Course, Indices, turns_ahead
from nlpmiom.solvers.influence import linearise


class Choice(NamedTuple):
    chances: Indices
    delta_v: Array


class _Fits(NamedTuple):
    """One row for each set of chances."""

    score: Array
    sets: Indices
    sizes: Array
    duals: Array
    weights: Array


class LinearModel:
    """The draft's own burns are chances too: the model replaces them, it does not add to them."""

    def __init__(self, course: Course, chances: Chances, end: float) -> None:
        self.scene, draft = course.scene, course.draft
        own = np.array([[*as_list(n.before), n.before.theta] for n in draft]).reshape(-1, 9).T
        table = np.hstack([own, [*as_list(chances.points), chances.points.theta]])
        coasts = np.r_[np.arange(len(draft)), chances.coasts]
        residuals, influence = linearise(course, as_point(list(table), table[8]), coasts, end)
        wanted = sum((influence[k] @ node.delta_v for k, node in enumerate(draft)), -residuals)

        order = np.argsort(table[8], kind="stable")
        self.own = np.argsort(order)[: len(draft)]
        self.theta, self.times = table[8, order], table[7, order]
        self.observers = np.r_[[node.observer for node in draft], chances.observers][order].astype(
            int
        )
        nearest = np.searchsorted(chances.points.theta, own[8]).clip(max=len(chances.left) - 1)
        left = chances.left[nearest]
        if self.scene.problem.cost.uncertainty:
            left = np.array([abs(rough_edge(self.scene, n.before, n.observer)) for n in draft])
        self._left = np.r_[left, chances.left][order]

        # In these coordinates an average chance moves every residual alike.
        spread, axes = np.linalg.eigh(np.einsum("nij,nkj->ik", influence, influence) / len(order))
        whiten = axes.T / np.sqrt(np.maximum(spread, 1e-6 * spread[-1]) + 1e-30)[:, None]
        self._influence, self._wanted = whiten @ influence[order], whiten @ wanted
        self._grams = np.einsum("nij,nkj->nik", self._influence, self._influence).reshape(
            len(order), -1
        )
        self._unit = float(np.linalg.norm(self._wanted)) + 1e-12

        everything = np.arange(len(order))[None]
        _, _, sizes, dual, _ = self._solve(
            everything, self._even_weights(everything, 1e3), math.inf, 1e3, 30
        )
        self.least_effort = float(sizes.sum())  # with any number of burns of any size
        self._primer = self._primers(everything, dual)[0]
        self._shares = sizes[0] / (self.least_effort + 1e-30)
        self._price = 8 + 4 * float(np.linalg.norm(dual))
        self._favour = self._favours()

    def _favours(self) -> Array:
        """J_V charges a burn for its place, whatever its size, which the primer does not see."""
        weights = self.scene.problem.cost
        if not weights.uncertainty:
            return np.ones(len(self.theta))
        charge = weights.uncertainty / self.scene.speed_km_s * self._left
        worth = (weights.effort + weights.max_impulse) * self.least_effort + 1e-30
        return np.asarray(0.02 + 1 / (1 + 10 * charge / worth) ** 2)

    def _primers(self, sets: Indices, duals: Array) -> Array:
        outer = (duals[:, :, None] * duals[:, None, :]).reshape(len(duals), -1, 1)
        return np.asarray(np.sqrt(np.abs(self._grams[sets] @ outer)[..., 0]) + 1e-30)

    def _solve(self, sets: Indices, weights: Array, cap: float, price: float, rounds: int) -> _Fits:
        """The last weight is that of what is left undone, which has this price."""
        rows, grams = len(self._wanted), self._grams[sets]
        weights, slack = weights[:, :-1], weights[:, -1]
        for _ in range(rounds):
            system = (weights[:, None] @ grams)[:, 0]
            system[:, :: rows + 1] += slack[:, None] + 1e-13 * self._unit
            duals = np.linalg.solve(system.reshape(-1, rows, rows), self._wanted[:, None])
            outer = (duals * duals.transpose(0, 2, 1)).reshape(len(sets), -1, 1)
            primers = np.sqrt(np.abs(grams @ outer)[..., 0]) + 1e-30
            sizes, undone = weights * primers, slack * np.sqrt(outer[:, :: rows + 1, 0].sum(axis=1))
            weights, slack = np.minimum(sizes, cap / primers), undone / price
        score = self._score(sets, sizes, price * undone)
        return _Fits(score, sets, sizes, duals[..., 0], np.column_stack([weights, slack]))

    def _even_weights(self, sets: Indices, price: float) -> Array:
        row = np.append(np.full(sets.shape[1], 1 / sets.shape[1]), price**-2) * self._unit
        return np.tile(row, (len(sets), 1))

    def _score(self, sets: Indices, sizes: Array, undone: Array) -> Array:
        scene, weights = self.scene, self.scene.problem.cost
        excess = np.maximum(sizes - scene.max_burn, 0).sum(axis=1)
        crowded = (np.diff(self.times[sets]) <= 0.8 * scene.min_coast).sum(axis=1)
        faults = undone + 10 * (excess + crowded * self._unit / sets.shape[1])
        score = weights.effort * sizes.sum(axis=1) + weights.max_impulse * sizes.max(axis=1)
        score += (weights.effort + weights.max_impulse + 1e-3) * faults
        score += weights.uncertainty / scene.speed_km_s * self._left[sets].sum(axis=1)
        if scene.problem.limits.last_burn_at_window_end:
            score *= 1 + self._left[sets[:, -1]]
        return np.where(np.isfinite(score), score, np.inf)

    def choose(self, burns: int, rng: np.random.Generator) -> Choice:
        """A good set of so many chances. Each call may give another."""
        members = int(np.clip(min(len(self.theta), 400 / burns), 24, 72))
        cap = self.scene.max_burn
        if self.scene.problem.cost.max_impulse:
            cap = min(cap, self.least_effort / burns * rng.uniform(1.02, 1.8))
        sets = self._first_sets(members, burns, rng)
        fits = self._solve(sets, self._even_weights(sets, self._price), cap, self._price, 10)
        for _ in range(min(2 + round(burns * math.log(len(self.theta)) / 2), 30)):
            trial = self._solve(*self._offspring(fits, rng), cap, self._price, 5)
            better = trial.score < fits.score
            for old, new in zip(fits, trial, strict=True):
                old[better] = new[better]
        # The draft's own schedule has been solved already, and the model flatters its neighbours.
        distinct = np.unique(fits.sets, axis=0, return_index=True)[1]
        ranked = [
            k for k in distinct[np.argsort(fits.score[distinct])] if self._is_new(fits.sets[k])
        ] or [0]
        best = ranked[min(int(rng.exponential(1.5)), len(ranked) - 1)]
        directions = fits.duals[best] @ self._influence[fits.sets[best]]
        lengths = np.linalg.norm(directions, axis=1, keepdims=True) + 1e-30
        return Choice(fits.sets[best], directions / lengths * fits.sizes[best, :, None])

    def _first_sets(self, members: int, burns: int, rng: np.random.Generator) -> Indices:
        """Drawn toward where the unlimited answer burns; half of them keep the draft's burns."""
        count = len(self.theta)
        odds = self._shares + ((self._primer / self._primer.max()) ** 8 + 0.1) / count
        odds *= self._favour
        if burns > 6:
            sets = np.array([self._spaced(burns, odds, rng) for _ in range(members)])
        else:
            sets = rng.choice(count, (members, burns), p=odds / odds.sum())
        kept = rng.permuted(np.tile(self.own, (members // 2, 1)), axis=1)[:, :burns]
        sets[: len(kept), : kept.shape[1]] = kept
        return np.sort(sets)

    def _offspring(self, fits: _Fits, rng: np.random.Generator) -> tuple[Indices, Array]:
        """The better half breeds. One small burn moves: a step, or to where the primer is high."""
        members, count = len(fits.score), len(self.theta)
        rows, fitter = (
            np.arange(members),
            np.argsort(fits.score)[rng.integers(members // 2, size=members)],
        )
        parents = np.where(rng.random(members) < 0.65, rows, fitter)
        sets, sizes, duals = fits.sets[parents], fits.sizes[parents], fits.duals[parents]
        weights = fits.weights[parents]
        moved = np.argmin((sizes + 0.3 * sizes.mean()) * rng.exponential(size=sets.shape), axis=1)
        offers = rng.integers(count, size=(members, 12))
        apart = np.abs(self.times[offers][:, :, None] - self.times[sets][:, None, :])
        apart[rows, :, moved] = np.inf
        appeal = self._primers(offers, duals) * (apart.min(axis=2) > 0.8 * self.scene.min_coast)
        leap = offers[rows, np.argmax(appeal * self._favour[offers], axis=1)]
        step = (sets[rows, moved] + rng.choice([-2, -1, -1, 1, 1, 2], members)).clip(0, count - 1)
        sets[rows, moved] = np.where(rng.random(members) < 0.6, leap, step)
        # A weight near zero would never recover.
        weights[:, :-1] = np.maximum(
            weights[:, :-1], 0.1 * weights[:, :-1].mean(axis=1, keepdims=True)
        )
        weights[:, -1] = np.maximum(weights[:, -1], 0.03 * self._unit / self._price**2)
        order = np.argsort(sets)
        weights[:, :-1] = np.take_along_axis(weights, order, axis=1)
        return np.take_along_axis(sets, order, axis=1), weights

    def _is_new(self, chosen: Indices) -> bool:
        if len(chosen) != len(self.own):
            return True
        moves = self.theta[chosen] - self.theta[self.own]
        return bool(np.abs(moves if self.scene.setting.timed else 4 * wrap(moves)).max() > 0.8)

    def _spaced(self, burns: int, odds: Array, rng: np.random.Generator) -> Indices:
        """Chances drawn by their odds, each far enough from those drawn before if any is."""
        keys, chosen = rng.exponential(size=len(odds)) / odds, []
        for _ in range(burns):
            chosen.append(k := int(np.argmin(keys)))
            near = self.times[k] + np.array([-1, 1]) * (self.scene.min_coast + 1e-9)
            keys[slice(*np.searchsorted(self.times, near))] += 1e12
        return np.sort(chosen)


@lru_cache(maxsize=8)
def linear_model(scene: Scene, draft: Draft, burns: int, latest: float) -> LinearModel | None:
    """The model over the chances up to the latest time, or None if there are none."""
    course, turns = Course(scene, draft), turns_ahead(scene, max(burns - len(draft), 1))
    chances = course.chances(latest, turns)
    if chances is None or not np.isfinite(chances.points.time).all():
        return None
    try:
        model = LinearModel(course, chances, course.end(latest, turns))
    except np.linalg.LinAlgError:
        return None
    return model if math.isfinite(model.least_effort) else None
