"""Choosing the burns among many chances, on dynamics linearised about a draft.

For a given set of chances the cheapest burns solve a convex problem, min sum |u| subject to
sum B u = b. Reweighted least squares solves hundreds of those at once, which is cheap enough to
evolve the sets: the limits on the number and spacing of burns are what make the whole hard.
"""

import math
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.oblate import as_list, as_point
from nlpmiom.solvers.chances import Chances, Course, Indices, turns_ahead
from nlpmiom.solvers.influence import linearise


class Choice(NamedTuple):
    chances: Indices
    delta_v: Array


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
        self.observers = np.r_[[node.observer for node in draft], chances.observers][order].astype(int)
        nearest = np.searchsorted(chances.points.theta, own[8]).clip(max=len(chances.left) - 1)
        self._left = np.r_[chances.left[nearest], chances.left][order]

        # In these coordinates an average chance moves every residual alike.
        spread, axes = np.linalg.eigh(np.einsum("nij,nkj->ik", influence, influence) / len(order))
        whiten = axes.T / np.sqrt(np.maximum(spread, 1e-6 * spread[-1]) + 1e-30)[:, None]
        self._influence, self._wanted = whiten @ influence[order], whiten @ wanted
        self._grams = np.einsum("nij,nkj->nik", self._influence, self._influence).reshape(len(order), -1)
        self._unit = float(np.linalg.norm(self._wanted)) + 1e-12

        everything = np.arange(len(order))[None]
        sizes, _, dual = self._solve(everything, math.inf, 1e3, 40)
        self.least_effort = float(sizes.sum())  # with any number of burns of any size
        self._primer = self._primers(everything, dual)[0]
        self._shares = sizes[0] / (self.least_effort + 1e-30)
        self._price = 8 + 4 * float(np.linalg.norm(dual))

    def _primers(self, sets: Indices, duals: Array) -> Array:
        outer = (duals[:, :, None] * duals[:, None, :]).reshape(len(duals), -1, 1)
        return np.asarray(np.sqrt(np.abs(self._grams[sets] @ outer)[..., 0]) + 1e-30)

    def _solve(self, sets: Indices, cap: float, price: float, rounds: int) -> tuple[Array, Array, Array]:
        """For each set: the burns' sizes, what is left undone at this price, and the dual."""
        rows, grams = len(self._wanted), self._grams[sets]
        weights = np.full(sets.shape, self._unit / sets.shape[1])
        slack = np.full(len(sets), self._unit / price**2)
        for _ in range(rounds):
            system = (weights[:, None] @ grams)[:, 0]
            system[:, :: rows + 1] += slack[:, None] + 1e-13 * self._unit
            duals = np.linalg.solve(system.reshape(-1, rows, rows), self._wanted[:, None])
            outer = (duals * duals.transpose(0, 2, 1)).reshape(len(sets), -1, 1)
            primers = np.sqrt(np.abs(grams @ outer)[..., 0]) + 1e-30
            sizes, undone = weights * primers, slack * np.sqrt(np.sum(duals * duals, axis=(1, 2)))
            weights, slack = np.minimum(sizes, cap / primers), undone / price
        return sizes, undone, duals[..., 0]

    def _score(self, sets: Indices, cap: float) -> tuple[Array, Array, Array]:
        scene, weights = self.scene, self.scene.problem.cost
        sizes, undone, duals = self._solve(sets, cap, self._price, 10)
        excess = np.maximum(sizes - scene.max_burn, 0).sum(axis=1)
        gaps = np.diff(self.times[sets], axis=1)
        crowded = np.sum(gaps <= 0.8 * scene.min_coast, axis=1)
        faults = self._price * (undone + excess + crowded * self._unit / sets.shape[1])
        score = weights.effort * sizes.sum(axis=1) + weights.max_impulse * sizes.max(axis=1)
        score += (weights.effort + weights.max_impulse + 1e-3) * faults
        score += weights.uncertainty / scene.speed_km_s * self._left[sets].sum(axis=1)
        if scene.problem.limits.last_burn_at_window_end:
            score *= 1 + self._left[sets[:, -1]]
        return np.nan_to_num(score, nan=np.inf), sizes, duals

    def choose(self, burns: int, rng: np.random.Generator) -> Choice:
        """A good set of so many chances. Each call may give another."""
        count, members = len(self.theta), max(24, min(96, 400 // burns))
        cap = self.scene.max_burn
        if self.scene.problem.cost.max_impulse:
            cap = min(cap, self.least_effort / burns * rng.uniform(1.1, 2))
        odds = self._shares + (self._primer / self._primer.max()) ** 8 / count + 0.1 / count
        sets = np.array([self._spaced(burns, odds, rng) for _ in range(members if burns > 6 else 0)])
        if burns <= 6:
            sets = np.sort(rng.choice(count, (members, burns), p=odds / odds.sum()))
        if len(self.own):
            kept = rng.permuted(np.tile(self.own, (members // 2, 1)), axis=1)[:, :burns]
            sets[: len(kept), : kept.shape[1]] = kept
            sets.sort()
        score, sizes, duals = self._score(sets, cap)
        rows = np.arange(members)
        for _ in range(min(4 + 3 * burns, 30)):
            # The better half breeds. One burn moves: a step, or to where the primer is high.
            parents = np.argsort(score)[rng.integers(members // 2, size=members)]
            parents = np.where(rng.random(members) < 0.6, rows, parents)
            trial = sets[parents]
            moved = np.argmin((sizes[parents] + 0.3 * sizes.mean()) * rng.exponential(size=trial.shape), axis=1)
            offers = rng.integers(count, size=(members, 12))
            appeal = self._primers(offers, duals[parents])
            apart = np.abs(self.times[offers][:, :, None] - self.times[trial][:, None, :])
            apart[rows, :, moved] = np.inf
            appeal *= apart.min(axis=2) > 0.8 * self.scene.min_coast
            leap = offers[rows, np.argmax(appeal, axis=1)]
            step = (trial[rows, moved] + rng.choice([-2, -1, -1, 1, 1, 2], members)).clip(0, count - 1)
            trial[rows, moved] = np.where(rng.random(members) < 0.6, leap, step)
            trial.sort()
            new = self._score(trial, cap)
            better = (new[0] < score) & ~np.isin(new[0], score)
            for old, fresh in zip((sets, score, sizes, duals), (trial, *new), strict=True):
                old[better] = fresh[better]
        # The draft's own schedule has been solved already, and the model flatters its neighbours.
        ranked = [k for k in np.argsort(score) if self._is_new(sets[k])] or [0]
        best = ranked[min(int(rng.exponential(1.5)), len(ranked) - 1)]
        directions = duals[best] @ self._influence[sets[best]]
        lengths = np.linalg.norm(directions, axis=1, keepdims=True) + 1e-30
        return Choice(sets[best], directions / lengths * sizes[best, :, None])

    def _is_new(self, chosen: Indices) -> bool:
        if len(chosen) != len(self.own):
            return True
        return bool(np.abs(self.theta[chosen] - self.theta[self.own]).max() > 0.8)

    def _spaced(self, burns: int, odds: Array, rng: np.random.Generator) -> Indices:
        """Chances drawn by their odds, each far enough from those drawn before if any is."""
        keys, chosen = rng.exponential(size=len(odds)) / odds, []
        for _ in range(burns):
            chosen.append(k := int(np.argmin(keys)))
            near = self.times[k] + np.array([-1, 1]) * (self.scene.min_coast + 1e-9)
            keys[slice(*np.searchsorted(self.times, near))] += 1e12
        return np.sort(chosen)


def linear_model(course: Course, burns: int, latest: float) -> LinearModel | None:
    """The model over the chances up to the latest time, or None if there are none."""
    turns = turns_ahead(course.scene, max(burns - len(course.draft), 1))
    chances = course.chances(latest, turns)
    if chances is None or not np.isfinite(chances.points.time).all():
        return None
    try:
        model = LinearModel(course, chances, course.end(latest, turns))
    except np.linalg.LinAlgError:
        return None
    return model if math.isfinite(model.least_effort) else None
