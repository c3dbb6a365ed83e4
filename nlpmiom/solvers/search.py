"""The global search: a stage for each number of burns, each growing from those below it.

The stages advance together, a few attempts each a round. None sees what those above it find, so
allowing more burns only adds to a search and never gives a dearer plan.
"""

import math
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.progress import Report
from nlpmiom.solvers import seeds, variations
from nlpmiom.solvers.attempt import Found, Task
from nlpmiom.solvers.clock import Clock
from nlpmiom.solvers.convex import linear_model
from nlpmiom.solvers.pool import TIE, Pool
from nlpmiom.solvers.stage import BATCH, Stage

Runner = Callable[[Sequence[Task], Callable[[Found | None], None]], Sequence[Found | None]]


class Search:
    def __init__(
        self, scene: Scene, run: Runner, seed: int, effort: float, clock: Clock, report: Report
    ) -> None:
        self.scene, self._run, self._seed, self._effort = scene, run, seed, effort
        self._clock, self._report = clock, report
        self.pool = Pool()  # everything found
        self._done, self._least = 0.0, math.inf  # for the report alone

    def start_from(self, draft: Draft) -> None:
        self._batch([Task(None, len(draft), draft)])

    def look_around(self) -> None:
        """A short search near the best solution so far."""
        parent = self.pool.ranked()[0].solution.draft
        stage = self._stage(min(len(parent) + 1, self.scene.problem.limits.max_burns), self.pool)
        self._batch([stage.task(move, parent) for move in (seeds.linear, variations.split)])

    def explore(self) -> None:
        """The full search."""
        most, first = self.scene.problem.limits.max_burns, _fewest_burns(self.scene)
        stages = [self._stage(first, self.pool)]
        if first == 1 < most:  # one burn is seldom enough, so two need not wait for it
            stages.append(self._stage(2, self.pool))
        while not self._clock.stopped:
            active = [stage for stage in reversed(stages) if stage.left]
            batches = [stage.next_batch() for stage in active]
            results = iter(self._batch([task for batch in batches for task in batch]))
            for stage, batch in zip(active, batches, strict=True):
                stage.record(batch, list(islice(results, len(batch))))
            for below, stage in pairwise(stages):
                stage.learn(below.pool)
            if stages[-1].burns < most and (more := _growth(stages)):
                stages.append(self._stage(min(stages[-1].burns + more, most), stages[-1].pool))
            elif not active:
                break
            self._estimate_progress(stages)
        self._hasten()

    def _stage(self, burns: int, pool: Pool) -> Stage:
        return Stage(self.scene, burns, pool, self._seed, self._effort)

    def _hasten(self) -> None:
        """Where other passes do as well as the best, look for the earliest that do."""
        for round_number in range(6 if self.scene.setting.timed else 0):
            ranked = self.pool.ranked()
            if len(ranked) < 2 or abs(ranked[1].merit / ranked[0].merit - 1) > TIE:
                return
            best = ranked[0].solution
            latest = best.end - 0.3 * self.scene.time_scale
            if latest <= 0 or self._clock.stopped:
                return
            stage = Stage(self.scene, len(best.draft), self.pool, self._seed + 1 + round_number, 1)
            tasks = [
                stage.task(move, parent)._replace(latest=share * latest)
                for move, parent, share in 2
                * [
                    (seeds.linear, (), 1.0),
                    (seeds.linear, (), 0.6),
                    (seeds.apsidal, (), 1.0),
                    (variations.shift, best.draft, 1.0),
                ]
            ]
            self._batch(tasks)
            if self.pool.ranked()[0].solution.end > latest:
                return

    def _batch(self, tasks: Sequence[Task]) -> Sequence[Found | None]:
        results = self._run(tasks, self._notice)
        self.pool.add_all(Pool(filter(None, results)))
        return results

    def _estimate_progress(self, stages: list[Stage]) -> None:
        tried, left = sum(stage.tried for stage in stages), sum(stage.left for stage in stages)
        # Stages yet to open are not in the count, so the first rounds claim little.
        self._done = max(self._done, min(tried / (tried + left + BATCH), tried / 60))

    def _notice(self, found: Found | None) -> None:
        if found and found.feasible:
            self._least = min(self._least, found.merit)
        status = f"best cost {self._least:.6g}" if self._least < math.inf else "no plan yet"
        self._report(self._done, status)


def _growth(stages: list[Stage]) -> int:
    """How many more burns the next stage should have, or 0 if there should be none yet."""
    top = stages[-1]
    if top.burns < 4 or len(stages) < 3:
        return 1
    if top.pool.best < math.inf:
        return int(top.pool.best < stages[-3].pool.best * (1 - 1e-5))
    tries = [stage.pool.with_burns(range(stage.burns + 1))[:1] for stage in (stages[-3], top)]
    if top.tried < 2 * BATCH or not all(tries):
        return int(not top.left and top.burns < 8)
    # With no plan yet: most of the way to where the miss, falling as it has been, would vanish.
    before, now = (found.solution.miss for (found,) in tries)
    fall = (before - now) / (top.burns - stages[-3].burns)
    if fall > 0.002 * now:
        return max(1, min(math.floor(0.7 * now / fall), top.burns))
    return int(not top.left and top.burns < stages[0].burns + 8)


def _fewest_burns(scene: Scene) -> int:
    """The first stage that could have a plan."""
    setting, oblateness = scene.setting, abs(scene.gravity.oblateness)
    low, high = sorted((setting.initial, setting.goal.elements), key=lambda o: o.periapsis_km)
    apart = low.apoapsis_km * (1 + 1e-6 + 10 * oblateness) < high.periapsis_km
    needed = 0.0
    if math.isfinite(scene.max_burn) and scene.effort < 0.2:
        # A burn changes the hodograph's radius by at most its size over (1 - e).
        roundness = 1 - math.sqrt(max(scene.start.e2, scene.target.e2))
        needed = 0.6 * roundness**2 * abs(scene.start.p**-0.5 - scene.target.p**-0.5)
        # Where timing plays no part in the target, the linear model's least total is close.
        drifts = setting.goal.rendezvous or (
            oblateness and (setting.goal.raan or setting.goal.arg_periapsis)
        )
        if scene.effort < 0.02 and not drifts:
            model = linear_model(scene, (), 2, scene.max_duration)
            needed = max(needed, 0.93 * model.least_effort if model else 0.0)
    return min(max(1 + apart, math.ceil(needed / scene.max_burn)), scene.problem.limits.max_burns)
