"""The global search: plans of one burn, then of two, and so on, each stage grown from the last.

A stage depends only on the stages before it, so allowing more burns never gives a dearer plan.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.progress import Report
from nlpmiom.solvers.attempt import Found, Task
from nlpmiom.solvers.chances import Course
from nlpmiom.solvers.clock import Clock
from nlpmiom.solvers.convex import linear_model

Runner = Callable[[Sequence[Task]], Iterable[Found | None]]

TIE = 3e-7  # costs this close are equal
_GAIN = 2e-4  # a smaller improvement does not prolong the search
_BATCH = 8
TRACE = None

# How often each move is tried, by where its parent comes from: none, fewer burns, as many.
_FRESH = {"linear": 3, "lambert": 2, "blend": 3, "apsidal": 1}
_GROW = {"linear": 3, "split": 3, "insert": 2, "lambert": 1}
_VARY = {"linear": 3, "split": 2, "insert": 2, "shift": 2, "shake": 2, "lambert": 1}


class Search:
    def __init__(self, scene: Scene, run: Runner, seed: int, effort: float, clock: Clock, report: Report) -> None:
        self.scene, self._run, self._seed, self._effort = scene, run, seed, effort
        self._clock, self._report = clock, report
        self.found: list[Found] = []  # by merit
        self.least_effort: float | None = None  # of the linear model, if it has any chance
        self._known: list[tuple[float, float]] = []

    def ranked(self) -> list[Found]:
        """The feasible solutions, best first: of equal costs, fewer burns, then the earlier end."""
        feasible = [found for found in self.found if found.feasible]
        tied = min((found.merit for found in feasible), default=0.0) * (1 + TIE)
        return sorted(feasible, key=lambda f: (max(f.merit, tied), len(f.solution.draft), f.solution.end))

    def start_from(self, draft: Draft) -> None:
        self._batch([Task("", len(draft), draft, self.scene.max_duration, (), self._penalty(0))])

    def explore(self) -> None:
        """The full search."""
        most, idle = self.scene.problem.limits.max_burns, 0
        first = self._fewest_burns()
        for burns in range(first, most + 1):
            before = self._best()
            self._stage(burns, self._patience(burns), (burns - first, most + 1 - first))
            idle = 0 if self._best() < before * (1 - 1e-5) or math.isinf(before) else idle + 1
            if idle >= 2 and burns >= 4 or self._clock.stopped:
                break
        self._hasten()

    def look_around(self) -> None:
        """A short search near the best solution so far."""
        burns = len(self.ranked()[0].solution.draft)
        rng = np.random.default_rng([self._seed, 0])
        moves = [("linear", burns), ("shift" if self.scene.setting.timed else "split", burns)]
        if burns < self.scene.problem.limits.max_burns:
            moves[1] = ("split", burns + 1)
        parent = self.ranked()[0].solution.draft
        self._batch([self._task(move, count, parent, self.scene.max_duration, rng) for move, count in moves])

    def _best(self) -> float:
        return next((found.merit for found in self.found if found.feasible), math.inf)

    def _fewest_burns(self) -> int:
        scene, most = self.scene, self.scene.problem.limits.max_burns
        with np.errstate(all="ignore"):
            model = linear_model(Course(scene, ()), 2, scene.max_duration)
        self.least_effort = model.least_effort if model else None
        trust = 0.93 if scene.effort < 0.02 else 0.0
        needed = trust * (self.least_effort or 0.0) / scene.max_burn
        if scene.setting.goal.rendezvous or scene.gravity.oblateness:
            needed = min(needed, 1.5 * scene.effort / scene.max_burn) * 0.7
        return max(1, min(math.ceil(needed), most))

    def _patience(self, burns: int) -> float:
        """How many attempts in a row may fail to improve before a stage ends."""
        scene = self.scene
        if burns == 1:
            return 4 * self._effort
        choices = 1.0
        if scene.setting.timed and (scene.observers or scene.setting.goal.rendezvous):
            choices += min(math.log2(1 + scene.max_duration / scene.time_scale / 6.3), 4) * (0.5 if scene.observers else 0.25)
        return self._effort * choices * {2: 12, 3: 20, 4: 32}.get(burns, 128 / burns)

    def _stage(self, burns: int, patience: float, place: tuple[int, int]) -> None:
        rng, quiet, tried = np.random.default_rng([self._seed, burns]), 0, 0
        while quiet < patience and tried < 5 * patience and not self._clock.stopped:
            before = self._pool(burns)[:1]
            tasks = [self._next_task(burns, tried + k, rng) for k in range(_BATCH if burns > 1 else 4)]
            self._batch(tasks)
            after = self._pool(burns)[:1]
            gained = after and (not before or after[0].merit < before[0].merit * (1 - _GAIN))
            tried, quiet = tried + len(tasks), 0 if gained and burns > 1 else quiet + len(tasks)
            best = self._best()
            status = f"{burns} burns, best cost {best:.6g}" if best < math.inf else "no plan yet"
            self._report((place[0] + tried / (tried + max(patience - quiet, 0))) / place[1], status)

    def _pool(self, burns: int) -> list[Found]:
        return [found for found in self.found if len(found.solution.draft) == burns]

    def _next_task(self, burns: int, number: int, rng: np.random.Generator) -> Task:
        rivals = self._pool(burns)
        elders = [found for found in self.found if len(found.solution.draft) < burns]
        odds = np.array([2.0 if burns > 2 else 6.0, 3.0 * bool(elders) * (burns > 2), 5.0 * bool(rivals)])
        kind = rng.choice(3, p=odds / odds.sum())
        moves, pool = ((_FRESH, []), (_GROW, elders), (_VARY, rivals))[kind]
        names = [name for name in moves if burns > 1 or name in ("linear", "blend", "apsidal")]
        shares = np.array([moves[name] for name in names], dtype=float)
        move = names[rng.choice(len(names), p=shares / shares.sum())]
        parent = pool[min(int(rng.exponential(2.0)), len(pool) - 1)].solution.draft if pool else ()
        if number < 2:
            move, parent = ("apsidal", "linear")[number], ()
        return self._task(move, burns, parent, self.scene.max_duration, rng)

    def _task(self, move: str, burns: int, parent: Draft, latest: float, rng: np.random.Generator) -> Task:
        seed = (int(rng.integers(2**62)),)
        worth = self._best() * 1.004
        return Task(move, burns, parent, latest, seed, self._penalty(seed[0]), worth, tuple(self._known[-60:]))

    def _penalty(self, draw: int) -> float:
        """The price of a miss must exceed the multipliers, which grow with the cost."""
        best = self._best()
        if math.isinf(best):
            return (30.0, 300.0)[draw % 2]
        return max(30.0, 10 * best / self.scene.cost_unit)

    def _hasten(self) -> None:
        """Where other passes do as well as the best, look for the earliest that do."""
        scene, rng = self.scene, np.random.default_rng([self._seed, 0, 1])
        for _ in range(6 if scene.setting.timed else 0):
            ranked = self.ranked()
            if len(ranked) < 2 or ranked[1].merit > ranked[0].merit * (1 + TIE) or self._clock.stopped:
                return
            best = ranked[0].solution
            latest = best.end - 0.3 * scene.time_scale
            if latest <= 0:
                return
            moves = [("linear", (), 1.0), ("linear", (), 0.6), ("apsidal", (), 1.0), ("shift", best.draft, 1.0)]
            self._batch([self._task(move, len(best.draft), parent, share * latest, rng) for move, parent, share in 2 * moves])
            if self.ranked()[0].solution.end > latest:
                return

    def _batch(self, tasks: Sequence[Task]) -> None:
        for task, found in zip(tasks, self._run(tasks), strict=False):
            if TRACE is not None: TRACE(self, task, found)
            if found is None:
                continue
            if found.refined:
                self._known.append((found.rough_merit, found.solution.end))
            twins = [other for other in self.found if _alike(found, other)]
            if not twins or found.refined and all(not t.refined or found.merit < t.merit * (1 - TIE) for t in twins):
                self.found = [other for other in self.found if all(other is not t for t in twins)]
                self.found.append(found)
                self.found.sort(key=lambda other: other.merit)


def _alike(a: Found, b: Found) -> bool:
    return (
        len(a.solution.draft) == len(b.solution.draft)
        and min(abs(a.rough_merit / b.rough_merit - 1), abs(a.merit / b.merit - 1)) < 1e-4
        and (abs(a.solution.end - b.solution.end) < 0.02 * a.solution.end + 1e-6 or not a.refined)
    )
