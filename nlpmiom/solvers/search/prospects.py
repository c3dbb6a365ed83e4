"""What a search could still gain, by the bound about the best plan so far."""

import math

from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.bound import FirstOrderBound, bound_about
from nlpmiom.solvers.search.hohmann_floor import hohmann_floor_km_s
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.settings import BOUND, POOL


def usual_gap(scaled: ScaledProblem) -> float:
    """Return the share of the cost that by default is not worth searching for."""
    return BOUND.gap * scaled.resolved.turning_stations


class Prospects:
    """Says when a search is within `gap` of the bound. With a gap of 0 it never is."""

    def __init__(self, scaled: ScaledProblem, pool: Pool, gap: float | None) -> None:
        self._scaled, self._pool = scaled, pool
        self.gap = usual_gap(scaled) if gap is None else gap
        self._most = scaled.limits.max_burns
        self._price = scaled.weights.effort * scaled.units.speed_km_s
        floor_km_s = hohmann_floor_km_s(scaled.resolved) if gap != 0 else None
        near = max(self.gap, POOL.worth_a_burn)
        self._proved = scaled.weights.effort * (floor_km_s or 0.0) * (1 + near)
        self._bound: FirstOrderBound | None = None
        self._about = math.inf  # the cost of the plan that the bound is about

    @property
    def bounded(self) -> bool:
        """Whether there is a bound to go by."""
        return self._least_cost(self._most) > 0

    @property
    def settled(self) -> bool:
        """Whether the best plan is within the gap of the bound."""
        return self._pool.best_cost <= self._proved or self.is_within(self.gap)

    def is_within(self, share: float) -> bool:
        """Return whether there is a plan that is above the bound by no more than this share."""
        return self._pool.best_cost <= self._least_cost(self._most) * (1 + share)

    @property
    def allowed_cost(self) -> float:
        """The most that a plan within the gap costs: of the bound, or else of the best plan."""
        cost = self._pool.best_cost
        if self.is_within(self.gap):
            return min(self._least_cost(self._most), cost) * (1 + self.gap)
        return self._proved if self.gap and cost <= self._proved else cost * (1 + self.gap)

    def hope(self, burns: int) -> float:
        """Return the share of its patience that a stage of so many burns deserves."""
        if not (least := self._least_cost(burns)):
            return 1.0
        best, worth = self._pool.ranked()[0], self._pool.worth_a_burn
        if burns < best.burns:  # it would win even at a slightly higher cost
            gain = self._pool.best_cost * (1 + worth) / least - 1
        else:
            gain = self._pool.best_cost / least - 1
            gain *= gain > self.gap
        share = min(max(gain / BOUND.full_patience_gain, BOUND.least_patience), 1.0)
        return share * (gain > 0)

    def burns_needed(self, burns: int) -> int:
        """Return the fewest burns, from so many up, whose bound is within the gap of the least."""
        enough = self._least_cost(self._most) * (1 + self.gap)
        return next(n for n in range(burns, self._most + 1) if self._least_cost(n) <= enough)

    def soonest_end(self, burns: int, latest: float, step: float) -> float:
        """Return, to within a step, the soonest end by which the bound allows the same cost.

        It is infinite if that is after the latest time.
        """
        allowed, early = self.allowed_cost, 0.0
        if self._least_cost(burns, latest) > allowed:
            return math.inf
        while latest - early > step:
            middle = (early + latest) / 2
            in_time = self._least_cost(burns, middle) <= allowed
            early, latest = (early, middle) if in_time else (middle, latest)
        return latest

    def _least_cost(self, burns: int, latest: float = math.inf) -> float:
        """Return the bound on plans of so many burns that end in time, or 0 if there is none."""
        cost = self._pool.best_cost
        if not self.gap or math.isinf(cost):
            return 0.0
        if cost < self._about * (1 - BOUND.stale_gain):
            candidate = self._pool.cheapest.solution.candidate
            self._bound, self._about = bound_about(self._scaled, candidate), cost
        if self._bound is None:
            return 0.0
        # A bound above a plan that is known shows that the first order is not to be trusted.
        if self._price * self._bound.least_impulse(self._most) > cost * (
            1 + BOUND.largest_overshoot
        ):
            return 0.0
        if math.isfinite(latest):
            return self._price * self._bound.least_impulse_by(burns, latest)
        return self._price * self._bound.least_impulse(burns)
