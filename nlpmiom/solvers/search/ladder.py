"""The stages of a random search: one for each number of burns, each growing from those below it.

The stages advance together, a few attempts each a round. None sees what those above it find, so
allowing more burns only adds to a full search.
"""

import math
from itertools import islice, pairwise

from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.descent import Batch
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.stage import USUAL_BURNS, Stage
from nlpmiom.verification.hohmann_floor import least_between

_WOBBLE = 10  # an orbit's radius strays from its mean by under this times the perturbation


class Ladder:
    """The stages of one search. They start from what `pool` holds."""

    def __init__(self, pool: Pool, seed: int) -> None:
        self._scaled = scaled = pool.scaled
        self._known, self._seed = pool.up_to(scaled.limits.max_burns), seed
        self._stages: list[Stage] = []
        first = _fewest_burns(scaled)
        if pool.best:  # the linear model has shown about how many are needed
            first = max(first, pool.best.burns - USUAL_BURNS + 1)
        self._open(first)
        if first == 1 < scaled.limits.max_burns:  # one burn is seldom enough
            self._open(2)

    def advance(self, batch: Batch, effort: float) -> bool:
        """Run one round, or return False if this effort allows no more."""
        active = [stage for stage in reversed(self._stages) if stage.attempts_left(effort)]
        batches = [stage.next_batch(effort) for stage in active]
        results = iter(batch([task for tasks in batches for task in tasks]))
        for stage, tasks in zip(active, batches, strict=True):
            stage.record(tasks, list(islice(results, len(tasks))))
        for below, stage in pairwise(self._stages):
            stage.learn(below.pool.minima)
        return self._grow(effort) or bool(active)

    def share_done(self, effort: float) -> float:
        """Return about what share of its attempts the search has made."""
        tried = sum(stage.tried for stage in self._stages)
        left = sum(stage.attempts_left(effort) for stage in self._stages)
        # Each stage that is yet to open is taken to be like those that have.
        opened = len(self._stages) / max(min(self._scaled.limits.max_burns, USUAL_BURNS), 1)
        return min(opened, 1) * tried / (tried + left + 1)

    def _grow(self, effort: float) -> bool:
        """Open a stage of one more burn, if that could pay.

        The top stage is compared with the one two below it, as one burn alone often gains nothing.
        """
        first, *_, top = [self._stages[0], *self._stages]
        if top.burns == self._scaled.limits.max_burns:
            return False
        known = self._known.best.burns if self._known.best else 0
        if top.burns < max(USUAL_BURNS, first.burns + 2, known + 1):
            pays = True
        elif top.pool.best:
            gain = 2 * top.pool.worth_a_burn
            pays = top.pool.best_cost < self._stages[-3].pool.best_cost * (1 - gain)
        else:
            nearer = top.least_miss < self._stages[-3].least_miss * (1 - 1 / top.burns)
            spent = not top.attempts_left(min(effort, 1))
            pays = nearer or (spent and top.burns < first.burns + 2 * USUAL_BURNS)
        if pays:
            self._open(top.burns + 1)
        return pays

    def _open(self, burns: int) -> None:
        pool = self._known.up_to(burns)
        for below in self._stages[-1:]:
            pool.add_all(below.pool.minima)
        self._stages.append(Stage(self._scaled, burns, pool, self._seed))


def _fewest_burns(scaled: ScaledProblem) -> int:
    """Return the least number of burns that could give a plan.

    Orbits that do not meet need two, and a small thruster needs enough for Hohmann's transfer.
    """
    if not scaled.target.fixed_shape:
        return 1
    length_km, wobble = scaled.units.length_km, _WOBBLE * scaled.motion.perturbation
    low, high = sorted(
        (orbit.periapsis_km / length_km, orbit.apoapsis_km / length_km)
        for orbit in (scaled.resolved.initial, scaled.target.orbit)
    )
    helped = scaled.motion.forces.decays and scaled.final.period < scaled.start.period
    needed = 0.0 if helped else (1 - wobble) * least_between(low, high)
    fewest = max(
        1 + (low[1] * (1 + 1e-6 + wobble) < high[0]), math.ceil(needed / scaled.largest_burn)
    )
    return min(fewest, scaled.limits.max_burns)
