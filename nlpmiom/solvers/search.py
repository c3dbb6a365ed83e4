"""The global search: plans of one burn, then of two, and so on, each stage grown from the last.

The stages advance together, a few attempts each a round. A stage sees only what it and the stages
below it have found, so allowing more burns adds to a search and never gives a dearer plan.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.progress import Report
from nlpmiom.solvers.attempt import Found, Task
from nlpmiom.solvers.clock import Clock
from nlpmiom.solvers.convex import linear_model
from nlpmiom.solvers.pool import TIE, Pool

Runner = Callable[[Sequence[Task], Callable[[Found | None], None]], Sequence[Found | None]]

_GAIN = 2e-4  # a smaller improvement does not prolong a stage
_BATCH = 4
TRACE = None

# How often each move is tried, by where its parent comes from: none, fewer burns, as many.
_FRESH = {"linear": 5, "lambert": 2, "blend": 2, "apsidal": 1}
_GROW = {"linear": 4, "split": 4, "insert": 1, "lambert": 1}
_VARY = {"linear": 4, "flip": 3, "split": 2, "insert": 1, "shift": 2, "shake": 1, "lambert": 1}


@dataclass
class _Stage:
    burns: int
    rng: np.random.Generator
    pool: Pool
    patience: float = 0.0  # how much fruitless work ends the stage
    quiet: float = 0.0  # how much there has been since the last gain
    tried: int = 0

    @property
    def is_active(self) -> bool:
        return self.quiet < self.patience and self.tried < 5 * self.patience


class Search:
    def __init__(
        self, scene: Scene, run: Runner, seed: int, effort: float, clock: Clock, report: Report
    ) -> None:
        self.scene, self._run, self._seed, self._effort = scene, run, seed, effort
        self._clock, self._report = clock, report
        self.pool = Pool()  # everything found
        self._done, self._least = 0.0, math.inf  # for the report alone

    def start_from(self, draft: Draft) -> None:
        self._batch([Task("", len(draft), draft, self.scene.max_duration, (), 30.0)])

    def look_around(self) -> None:
        """A short search near the best solution so far."""
        parent, most = self.pool.ranked()[0].solution.draft, self.scene.problem.limits.max_burns
        stage = _Stage(
            min(len(parent) + 1, most), np.random.default_rng([self._seed, 0]), self.pool
        )
        self._batch([self._task(stage, move, parent) for move in ("linear", "split")])

    def explore(self) -> None:
        """The full search."""
        most, first = self.scene.problem.limits.max_burns, self._fewest_burns()
        # One burn is seldom enough, so two start at once, and the highest stage goes first.
        stages = [self._stage(burns, self.pool) for burns in range(first, max(first, min(most, 2)) + 1)]
        while not self._clock.stopped:
            active = [stage for stage in reversed(stages) if stage.is_active]
            self._round(active)
            for below, stage in pairwise(stages):
                leader = stage.pool.leader(stage.burns)
                stage.pool.add_all(below.pool)
                if stage.pool.leader(stage.burns) < leader * (1 - _GAIN):
                    stage.quiet = 0.0
            if stages[-1].burns < most and self._worth_growing(stages):
                stages.append(self._stage(stages[-1].burns + 1, stages[-1].pool))
            elif not active:
                break
            self._estimate_progress(stages)
        self._hasten()

    def _stage(self, burns: int, pool: Pool) -> _Stage:
        rng = np.random.default_rng([self._seed, burns])
        return _Stage(burns, rng, pool.copy(), self._patience(burns))

    def _worth_growing(self, stages: list[_Stage]) -> bool:
        """Past four burns, only while one of the last two stages beats those below it."""
        best = stages[-1].pool.best
        if stages[-1].burns < 4 or len(stages) < 3:
            return True
        return (
            best < stages[-3].pool.best * (1 - 1e-5)
            or math.isinf(best)
            and not stages[-2].is_active
        )

    def _round(self, stages: list[_Stage]) -> None:
        tasks = [
            self._opening(stage)
            if not stage.tried
            else [self._next_task(stage) for _ in range(_BATCH)]
            for stage in stages
        ]
        results = iter(self._batch([task for batch in tasks for task in batch]))
        for stage, batch in zip(stages, tasks, strict=True):
            leader, founds = stage.pool.leader(stage.burns), list(islice(results, len(batch)))
            stage.tried += len(batch)
            stage.quiet += sum(
                stage.pool.familiarity(found, task) for found, task in zip(founds, batch, strict=True)
            )
            for found in filter(None, founds):
                stage.pool.add(found)
            if stage.pool.leader(stage.burns) < leader * (1 - _GAIN) and stage.burns > 1:
                stage.quiet = 0.0

    def _estimate_progress(self, stages: list[_Stage]) -> None:
        tried = sum(stage.tried for stage in stages)
        left = sum(stage.patience - stage.quiet for stage in stages if stage.is_active)
        self._done = max(self._done, min(tried / (tried + left + _BATCH), tried / 60))

    def _notice(self, found: Found | None) -> None:
        if found and found.feasible:
            self._least = min(self._least, found.merit)
        status = f"best cost {self._least:.6g}" if self._least < math.inf else "no plan yet"
        self._report(self._done, status)

    def _fewest_burns(self) -> int:
        scene, setting = self.scene, self.scene.setting
        low, high = sorted((setting.initial, setting.goal.elements), key=lambda o: o.periapsis_km)
        apart = low.apoapsis_km * (1 + 1e-6 + 10 * scene.gravity.oblateness) < high.periapsis_km
        needed = 0.0
        if math.isfinite(scene.max_burn):
            # Where the linear model is good, it says how many burns of the largest size it takes.
            with np.errstate(all="ignore"):
                model = linear_model(scene, (), 2, scene.max_duration)
            needed = 0.93 * model.least_effort if model and scene.effort < 0.02 else 0.0
            if setting.goal.rendezvous or scene.gravity.oblateness and setting.goal.raan:
                needed = 0.0
            # Nor can a small burn change the inverse of the orbit's angular momentum much.
            needed = max(
                needed,
                0.6
                * abs(scene.start.p**-0.5 - scene.target.p**-0.5)
                * (scene.effort < 0.2)
                * (1 - math.sqrt(max(scene.start.e2, scene.target.e2))) ** 2,
            )
        return min(
            max(1 + apart, math.ceil(needed / scene.max_burn)), scene.problem.limits.max_burns
        )

    def _opening(self, stage: _Stage) -> list[Task]:
        """The attempts most likely to find the best at once."""
        elders = stage.pool.with_burns(range(1, stage.burns))
        moves = [("apsidal", ()), ("linear", ()), ("lambert", ()), ("linear", ())]
        if stage.burns == 1:
            moves[2] = ("blend", ())
        elif elders and stage.burns > 2:
            parent = elders[0].solution.draft
            last = (
                ("apsidal", ())
                if stage.burns == 3 and self.scene.effort > 0.2
                else ("split", parent)
            )
            moves = [("split", parent), ("linear", parent), ("linear", ()), last]
        return [self._task(stage, *move) for move in moves]

    def _patience(self, burns: int) -> float:
        """More passes to choose from call for more."""
        scene, choices = self.scene, 1.0
        if burns == 1:
            return 4 * self._effort * (3 if scene.problem.limits.max_burns == 1 else 1)
        if scene.setting.timed and (scene.observers or scene.setting.goal.rendezvous):
            doublings = min(math.log2(1 + scene.max_duration / scene.time_scale / math.tau), 4)
            choices += doublings * (0.5 if scene.observers else 0.25)
        return self._effort * choices * {2: 14, 3: 24, 4: 32, 5: 32}.get(burns, 160 / burns)

    def _next_task(self, stage: _Stage) -> Task:
        burns, rng = stage.burns, stage.rng
        rivals, elders = stage.pool.with_burns([burns]), stage.pool.with_burns(range(1, burns))
        odds = np.array(
            [3.5 if burns > 2 else 8.0, 2.5 * bool(elders) * (burns > 2), 4.0 * bool(rivals)]
        )
        moves, parents = ((_FRESH, []), (_GROW, elders), (_VARY, rivals))[
            rng.choice(3, p=odds / odds.sum())
        ]
        names = [name for name in moves if burns > 1 or name in ("linear", "blend", "apsidal")]
        shares = np.array([moves[name] for name in names], dtype=float)
        move = names[rng.choice(len(names), p=shares / shares.sum())]
        rank = min(int(rng.exponential(2.0 * math.sqrt(max(self._effort, 1)))), len(parents) - 1)
        return self._task(stage, move, parents[rank].solution.draft if parents else ())

    def _task(self, stage: _Stage, move: str, parent: Draft, latest: float | None = None) -> Task:
        seed, best = int(stage.rng.integers(2**62)), stage.pool.best
        # The price of a miss must exceed the multipliers, which grow with the cost.
        penalty = (
            max(30.0, 10 * best / self.scene.cost_unit)
            if best < math.inf
            else (30.0, 300.0)[seed % 2]
        )
        latest = latest or self.scene.max_duration
        return Task(
            move, stage.burns, parent, latest, (seed,), penalty, 1.004 * best, stage.pool.refined()
        )

    def _hasten(self) -> None:
        """Where other passes do as well as the best, look for the earliest that do."""
        rng = np.random.default_rng([self._seed, 0, 1])
        for _ in range(6 if self.scene.setting.timed else 0):
            ranked = self.pool.ranked()
            if (
                len(ranked) < 2
                or abs(ranked[1].merit / ranked[0].merit - 1) > TIE
                or self._clock.stopped
            ):
                return
            best = ranked[0].solution
            latest, stage = (
                best.end - 0.3 * self.scene.time_scale,
                _Stage(len(best.draft), rng, self.pool),
            )
            if latest <= 0:
                return
            moves = [
                ("linear", (), 1.0),
                ("linear", (), 0.6),
                ("apsidal", (), 1.0),
                ("shift", best.draft, 1.0),
            ]
            self._batch(
                [
                    self._task(stage, move, parent, share * latest)
                    for move, parent, share in 2 * moves
                ]
            )
            if self.pool.ranked()[0].solution.end > latest:
                return

    def _batch(self, tasks: Sequence[Task]) -> Sequence[Found | None]:
        results = self._run(tasks, self._notice)
        if TRACE is not None:
            [TRACE(self, task, found) for task, found in zip(tasks, results)]
        for found in filter(None, results):
            self.pool.add(found)
        return results
