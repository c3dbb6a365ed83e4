"""The stages of a search: one for each number of burns, each growing from those below it.

The stages advance together, a few attempts each a round. None sees what those above it find, so
allowing more burns only adds to a full search. Their patience is doubled each time that all have
used it up, so a search with less effort is the beginning of one with more.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.linear_model import linear_model
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.prospects import Prospects
from nlpmiom.solvers.search.settings import STAGES
from nlpmiom.solvers.search.stage import Stage

# Runs tasks, adds what they find to the search's pool, and returns it in the tasks' order.
Batch = Callable[[Sequence[Task]], Sequence[Minimum | None]]

_WOBBLE = 10  # an orbit's radius strays from its mean by under this times the perturbation


class Ladder:
    """The stages of one search, from `first` burns upward. They start from what `pool` holds."""

    def __init__(
        self, scaled: ScaledProblem, first: int, pool: Pool, prospects: Prospects, seed: int
    ) -> None:
        self._scaled, self._pool, self._prospects, self._seed = scaled, pool, prospects, seed
        self._known, self._rung = pool.copy(), STAGES.least_effort
        self.stages: list[Stage] = []
        self._open(first)
        if first == 1 < scaled.limits.max_burns:  # one burn is seldom enough
            self._open(2)

    def advance(self, batch: Batch, effort: float) -> bool:
        """Run one round, or return False if this effort allows no more."""
        stages = self.stages
        if not any(stage.attempts_left(effort) for stage in stages):
            return self._grow(effort)
        while not any(stage.attempts_left(self._rung) for stage in stages):
            self._rung *= 2
        active = [stage for stage in reversed(stages) if stage.attempts_left(self._rung)]
        batches = [stage.next_batch(self._rung) for stage in active]
        results = iter(batch([task for tasks in batches for task in tasks]))
        for stage, tasks in zip(active, batches, strict=True):
            stage.record(tasks, list(islice(results, len(tasks))))
        for below, stage in pairwise(stages):
            stage.learn(below.pool)
        for stage in stages:
            stage.hope = self._prospects.hope(stage.burns)
        self._grow(effort)
        return True

    def _grow(self, effort: float) -> bool:
        """Open a stage of more burns, if that could pay."""
        top, most = self.stages[-1], self._scaled.limits.max_burns
        if top.burns == most or not self._prospects.hope(most):
            return False
        more = _burns_to_add(self.stages, spent=not top.attempts_left(min(effort, 1)))
        # No stage is left out below a plan that was known from the start.
        more = more or int(any(found.burns >= top.burns for found in self._known.ranked()[:1]))
        if more:
            self._open(min(top.burns + more, most))
        return bool(more)

    def _open(self, burns: int) -> None:
        pool = Pool(self._known.with_burns(range(burns + 1)), self._pool.worth_a_burn)
        for below in self.stages[-1:]:
            pool.add_all(below.pool)
        stage = Stage(self._scaled, burns, pool, self._seed)
        stage.hope = self._prospects.hope(burns)
        self.stages.append(stage)


def _burns_to_add(stages: list[Stage], spent: bool) -> int:
    """Return how many more burns the next stage should have, or 0 if none should open yet.

    The top stage is compared with the one two below it, as one more burn alone often gains nothing.
    `spent` says whether it has used all the patience that it will have.
    """
    top = stages[-1]
    if top.burns < STAGES.always_searched_burns or len(stages) < 3:
        return 1
    lower = stages[-3]
    if top.pool.best_cost < math.inf:
        least_gain = max(STAGES.least_stage_gain, top.pool.worth_a_burn)
        return int(top.pool.best_cost < lower.pool.best_cost * (1 - least_gain))
    # There is no plan yet, so the stages are compared by how nearly they reach the target.
    before, now = lower.least_miss, top.least_miss
    if top.tried < 2 * STAGES.batch or before is None or now is None:
        return int(spent and top.burns < STAGES.infeasible_stages)
    fall = (before - now) / (top.burns - lower.burns)
    if fall > STAGES.least_miss_fall * now:
        return max(1, min(math.floor(STAGES.skip_share * now / fall), top.burns))
    return int(spent and top.burns < stages[0].burns + STAGES.infeasible_stages)


def fewest_burns(scaled: ScaledProblem) -> int:
    """Return the least number of burns that could give a plan, which is the first stage's.

    Orbits that do not meet need two, and a small thruster needs enough to supply the total.
    """
    if not scaled.target.fixed_shape:
        return 1
    orbits = scaled.resolved.initial, scaled.target.orbit
    low, high = sorted(orbits, key=lambda orbit: orbit.periapsis_km)
    apart = low.apoapsis_km * (1 + 1e-6 + _WOBBLE * scaled.motion.perturbation) < high.periapsis_km
    needed = _least_total_impulse(scaled) if math.isfinite(scaled.largest_burn) else 0.0
    return min(max(1 + apart, math.ceil(needed / scaled.largest_burn)), scaled.limits.max_burns)


def _least_total_impulse(scaled: ScaledProblem) -> float:
    """Return a total impulse that the transfer surely needs, or 0 if it is too large to tell."""
    if scaled.delta_v_scale >= STAGES.large_transfer:
        return 0.0
    # A burn changes the hodograph's radius by at most its size over (1 - e); 0.6 is for safety.
    roundness = 1 - math.sqrt(max(scaled.start.e2, scaled.final.e2))
    needed = 0.6 * roundness**2 * abs(scaled.start.p**-0.5 - scaled.final.p**-0.5)
    # Where timing plays no part in the target, the linear model's least total is close.
    drifts = scaled.target.timed or scaled.angles_drift
    if scaled.delta_v_scale < STAGES.small_transfer and not drifts:
        model = linear_model(scaled, (), 2, scaled.limits.max_duration)
        needed = max(needed, STAGES.trusted_linear_share * model.least_impulse if model else 0.0)
    return float(needed)
