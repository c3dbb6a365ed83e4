"""The global search: a stage for each number of burns, each growing from those below it.

The stages advance together, a few attempts each a round. None sees what those above it find, so
allowing more burns only adds to a search and never gives a dearer plan.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.progress import Report
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.clock import Clock
from nlpmiom.solvers.search.linear_model import linear_model
from nlpmiom.solvers.search.moves.classical import apsidal
from nlpmiom.solvers.search.moves.growing import split
from nlpmiom.solvers.search.moves.linear import linear
from nlpmiom.solvers.search.moves.shifting import shift
from nlpmiom.solvers.search.pool import Pool, worth_a_burn
from nlpmiom.solvers.search.prospects import Prospects
from nlpmiom.solvers.search.settings import POOL, STAGES
from nlpmiom.solvers.search.stage import Stage

# Runs tasks, tells a function of each result as it comes, and returns them in the tasks' order.
Runner = Callable[[Sequence[Task], Callable[[Minimum | None], None]], Sequence[Minimum | None]]

_TYPICAL_ATTEMPTS = 60  # of a short search; the progress bar claims no more than this implies
_WOBBLE = 10  # an orbit's radius strays from its mean by under this times the perturbation


class Search:
    """One search of one problem. `pool` holds everything that it has found."""

    def __init__(
        self,
        scaled: ScaledProblem,
        run: Runner,
        seed: int,
        effort: float,
        clock: Clock,
        report: Report,
        gap: float | None = None,
    ) -> None:
        self.scaled, self._run, self._seed, self._effort = scaled, run, seed, effort
        self._clock, self._report = clock, report
        self.pool = Pool(worth_a_burn=worth_a_burn(scaled))
        self.prospects = Prospects(scaled, self.pool, gap)
        self._done, self._least = 0.0, math.inf  # for the report alone

    def start_from(self, candidate: Candidate) -> None:
        """Solve a given candidate, and add its minimum to the pool."""
        self._batch([Task(None, len(candidate), candidate)])

    def look_around(self) -> None:
        """Search briefly near the best solution so far, which must be feasible."""
        parent = self.pool.ranked()[0].solution.candidate
        stage = self._stage(min(len(parent) + 1, self.scaled.problem.limits.max_burns), self.pool)
        self._batch([stage.task(move, parent) for move in (linear, split)])

    def explore(self) -> None:
        """Run rounds until every stage has lost patience and no further one is worth opening."""
        most, first = self.scaled.problem.limits.max_burns, _fewest_burns(self.scaled)
        stages = [self._stage(first, self.pool)]
        if first == 1 < most:  # one burn is seldom enough, so two need not wait for it
            stages.append(self._stage(2, self.pool))
        while not self._clock.stopped:
            active = [stage for stage in reversed(stages) if stage.attempts_left]
            batches = [stage.next_batch() for stage in active]
            results = iter(self._batch([task for batch in batches for task in batch]))
            for stage, batch in zip(active, batches, strict=True):
                stage.record(batch, list(islice(results, len(batch))))
            for below, stage in pairwise(stages):
                stage.learn(below.pool)
            for stage in stages:
                stage.hope = self.prospects.hope(stage.burns)
            if (
                stages[-1].burns < most
                and self.prospects.hope(most)
                and (more := _burns_to_add(stages))
            ):
                stages.append(self._stage(min(stages[-1].burns + more, most), stages[-1].pool))
            elif not active:
                break
            self._estimate_progress(stages)
        self._hasten()

    def _stage(self, burns: int, pool: Pool) -> Stage:
        return Stage(self.scaled, burns, pool, self._seed, self._effort)

    def _hasten(self) -> None:
        """Look for earlier passes that cost the same, while the two best solutions tie."""
        for round_number in range(STAGES.hastening_rounds if self.scaled.resolved.timed else 0):
            ranked = self.pool.ranked()
            if len(ranked) < 2 or abs(ranked[1].merit / ranked[0].merit - 1) > POOL.tie:
                return
            best = ranked[0].solution
            latest = best.end - STAGES.least_hastening * self.scaled.time_scale
            if latest <= 0 or self._clock.stopped:
                return
            seed = self._seed + 1 + round_number
            stage = Stage(self.scaled, len(best.candidate), self.pool, seed, effort=1)
            tries = 2 * [(linear, ()), (linear, ()), (apsidal, ()), (shift, best.candidate)]
            self._batch(
                [stage.task(move, parent)._replace(latest=latest) for move, parent in tries]
            )
            if self.pool.ranked()[0].solution.end > latest:
                return

    def _batch(self, tasks: Sequence[Task]) -> Sequence[Minimum | None]:
        """Run tasks, add what they find to the pool, and return it in the tasks' order."""
        results = self._run(tasks, self._notice)
        self.pool.add_all(Pool(filter(None, results)))
        return results

    def _estimate_progress(self, stages: list[Stage]) -> None:
        tried = sum(stage.tried for stage in stages)
        left = sum(stage.attempts_left for stage in stages) + STAGES.batch
        # Stages yet to open are not in the count, so the first rounds claim little.
        self._done = max(self._done, tried / max(tried + left, _TYPICAL_ATTEMPTS))

    def _notice(self, found: Minimum | None) -> None:
        if found and found.feasible:
            self._least = min(self._least, found.merit)
        status = f"best cost {self._least:.6g}" if self._least < math.inf else "no plan yet"
        self._report(self._done, status)


def _burns_to_add(stages: list[Stage]) -> int:
    """Return how many more burns the next stage should have, or 0 if none should open yet.

    The top stage is compared with the one two below it, as one more burn alone often gains nothing.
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
        return int(not top.attempts_left and top.burns < STAGES.infeasible_stages)
    fall = (before - now) / (top.burns - lower.burns)
    if fall > STAGES.least_miss_fall * now:
        return max(1, min(math.floor(STAGES.skip_share * now / fall), top.burns))
    return int(not top.attempts_left and top.burns < stages[0].burns + STAGES.infeasible_stages)


def _fewest_burns(scaled: ScaledProblem) -> int:
    """Return the least number of burns that could give a plan, which is the first stage's.

    Orbits that do not meet need two, and a small thruster needs enough to supply the total.
    """
    if not scaled.target.fixed_shape:
        return 1
    orbits = scaled.resolved.initial, scaled.target.orbit
    low, high = sorted(orbits, key=lambda orbit: orbit.periapsis_km)
    apart = low.apoapsis_km * (1 + 1e-6 + _WOBBLE * scaled.perturbation) < high.periapsis_km
    needed = _least_total_impulse(scaled) if math.isfinite(scaled.largest_burn) else 0.0
    return min(
        max(1 + apart, math.ceil(needed / scaled.largest_burn)), scaled.problem.limits.max_burns
    )


def _least_total_impulse(scaled: ScaledProblem) -> float:
    """Return a total impulse that the transfer surely needs, or 0 if it is too large to tell."""
    if scaled.delta_v_scale >= STAGES.large_transfer:
        return 0.0
    # A burn changes the hodograph's radius by at most its size over (1 - e); 0.6 is for safety.
    roundness = 1 - math.sqrt(max(scaled.start.e2, scaled.final.e2))
    needed = 0.6 * roundness**2 * abs(scaled.start.p**-0.5 - scaled.final.p**-0.5)
    # Where timing plays no part in the target, the linear model's least total is close.
    fixed = scaled.target.fixed
    drifts = scaled.target.timed or (scaled.perturbation and (fixed.raan or fixed.arg_periapsis))
    if scaled.delta_v_scale < STAGES.small_transfer and not drifts:
        model = linear_model(scaled, (), 2, scaled.max_duration)
        needed = max(needed, STAGES.trusted_linear_share * model.least_impulse if model else 0.0)
    return float(needed)
