"""What each stage of a search could still gain, by the bound about the best plan so far."""

import math

import numpy as np

from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.bound import FirstOrderBound, bound_about
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.settings import BOUND


class Prospects:
    """Says when a search is within `gap` of the bound. With a gap of 0 it never is."""

    def __init__(self, scaled: ScaledProblem, pool: Pool, gap: float | None) -> None:
        self._scaled, self._pool = scaled, pool
        self.gap = BOUND.gap * scaled.resolved.turning_stations if gap is None else gap
        self._bound: FirstOrderBound | None = None
        self._about = math.inf  # the cost of the plan that the bound is about

    def hope(self, burns: int) -> float:
        """Return the share of its patience that a stage of so many burns deserves."""
        if (least := self._least_cost(burns)) is None:
            return 1.0
        best, worth = self._pool.ranked()[0], self._pool.worth_a_burn
        if burns < best.burns:  # it would win even at a slightly higher cost
            gain = self._pool.best_cost * (1 + worth) / least - 1
        else:
            gain = self._pool.best_cost / least - 1
            gain *= gain > self.gap
        share = min(max(gain / BOUND.full_patience_gain, BOUND.least_patience), 1.0)
        return share * (gain > 0)

    def _least_cost(self, burns: int) -> float | None:
        scaled, cost = self._scaled, self._pool.best_cost
        if not self.gap or math.isinf(cost):
            return None
        with np.errstate(all="ignore"):
            if cost < self._about * (1 - BOUND.stale_gain):
                best = min(self._pool.ranked(), key=lambda found: found.merit)
                self._bound, self._about = bound_about(scaled, best.solution.candidate), cost
            if self._bound is None:
                return None
            price = scaled.problem.cost.effort * scaled.speed_km_s
            # A bound above a plan that is known shows that the first order is not to be trusted.
            if price * self._bound.least_impulse(scaled.problem.limits.max_burns) > cost * (
                1 + BOUND.largest_overshoot
            ):
                return None
            return price * self._bound.least_impulse(burns) or None
