"""The part of a search that is for one number of burns: what to try next, and when to stop."""

import math
from collections.abc import Sequence

import numpy as np

from nlpmiom.nlp.draft import Draft
from nlpmiom.nlp.scene import Scene
from nlpmiom.solvers import seeds, variations
from nlpmiom.solvers.attempt import Found, Move, Task
from nlpmiom.solvers.pool import Pool

_Neighbour = tuple[Move, int, str]  # a move, its variant, and the merit that marks its parent

BATCH = 4
_GAIN = 2e-4  # a smaller improvement does not prolong a stage

# How often each move is tried, by where its parent comes from: none, fewer burns, as many.
_FRESH: dict[Move, int] = {seeds.linear: 5, seeds.lambert: 2, seeds.blend: 2, seeds.apsidal: 1}
_GROW: dict[Move, int] = {
    seeds.linear: 4,
    seeds.lambert: 1,
    variations.split: 4,
    variations.insert: 1,
}
_VARY: dict[Move, int] = {
    seeds.linear: 4,
    seeds.lambert: 1,
    variations.split: 2,
    variations.insert: 1,
    variations.shift: 2,
    variations.flip: 3,
    variations.shake: 1,
}


class Stage:
    def __init__(self, scene: Scene, burns: int, pool: Pool, seed: int, effort: float) -> None:
        self.scene, self.burns, self.pool, self._effort = scene, burns, pool.copy(), effort
        self._rng = np.random.default_rng([seed, burns])
        self._patience = effort * _patience(scene, burns)
        self._quiet = 0.0  # how much fruitless work there has been since the last gain
        self._combed: set[_Neighbour] = set()
        self.tried = 0

    @property
    def left(self) -> float:
        """About how many more attempts it will make, if none of them gains."""
        wanted = max(self._patience - self._quiet, len(self._neighbours()))
        return max(min(wanted, 5 * self._patience - self.tried), 0.0)

    def next_batch(self) -> list[Task]:
        if not self.tried:
            return self._opening()
        neighbours = list(self._neighbours().items())[:BATCH]
        self._combed.update(key for key, _ in neighbours)
        tasks = [self.task(move, parent, variant) for (move, variant, _), parent in neighbours]
        return tasks + [self._random_task() for _ in range(BATCH - len(tasks))]

    def record(self, tasks: Sequence[Task], results: Sequence[Found | None]) -> None:
        self.tried += len(tasks)
        self._quiet += sum(map(self.pool.familiarity, results, tasks))
        self.learn(Pool(filter(None, results)))

    def learn(self, other: Pool) -> None:
        leader = self.pool.leader(self.burns)
        self.pool.add_all(other)
        if self.pool.leader(self.burns) < leader * (1 - _GAIN) and self.burns > 1:
            self._quiet = 0.0

    def task(self, move: Move, parent: Draft = (), variant: int | None = None) -> Task:
        seed, best = int(self._rng.integers(2**62)), self.pool.best
        # The price of a miss must exceed the multipliers, which grow with the cost.
        penalty = max(30.0, 10 * best / self.scene.cost_unit)
        if math.isinf(best):
            penalty = (30.0, 300.0)[seed % 2]
        latest, worth, known = self.scene.max_duration, 1.004 * best, self.pool.refined()
        return Task(move, self.burns, parent, latest, seed, variant, penalty, worth, known)

    def _opening(self) -> list[Task]:
        """The attempts most likely to find the best at once."""
        elders = self.pool.with_burns(range(1, self.burns))
        if not elders or self.burns <= 2:
            third = seeds.blend if self.burns == 1 else seeds.lambert
            return [self.task(move) for move in (seeds.apsidal, seeds.linear, third, seeds.linear)]
        parent, far = elders[0].solution.draft, self.burns == 3 and self.scene.effort > 0.2
        return [
            self.task(variations.split, parent),
            self.task(seeds.linear, parent),
            self.task(seeds.linear),
            self.task(seeds.apsidal) if far else self.task(variations.split, parent),
        ]

    def _neighbours(self) -> dict[_Neighbour, Draft]:
        """Among fixed windows the best plans have few neighbours. These are yet to be tried."""
        scene, burns, parents = self.scene, self.burns, list[tuple[Move, int, Found]]()
        if scene.setting.timed or not scene.observers or burns > 6:
            return {}
        parents += [(variations.relap, burns - 1, f) for f in self.pool.with_burns([burns])[:2]]
        if scene.problem.cost.max_impulse or math.isfinite(scene.max_burn):
            elders = self.pool.with_burns([burns - 1])[:1]
            parents += [(variations.split, 2 * burns - 2, found) for found in elders]
        neighbours = {
            (move, variant, f"{found.merit:.3e}"): found.solution.draft
            for move, variants, found in parents
            for variant in range(variants)
            if move is variations.split or found.merit < 1.1 * self.pool.best
        }
        return {key: parent for key, parent in neighbours.items() if key not in self._combed}

    def _random_task(self) -> Task:
        burns, rng = self.burns, self._rng
        rivals, elders = self.pool.with_burns([burns]), self.pool.with_burns(range(1, burns))
        if burns == 1:
            return self.task((seeds.linear, seeds.blend, seeds.apsidal)[rng.integers(3)])
        odds = [3.5, 2.5 * bool(elders), 4 * bool(rivals)] if burns > 2 else [2, 0, bool(rivals)]
        moves, parents = ((_FRESH, []), (_GROW, elders), (_VARY, rivals))[_draw(rng, odds)]
        move = list(moves)[_draw(rng, list(moves.values()))]
        rank = min(int(rng.exponential(2 * math.sqrt(max(self._effort, 1)))), len(parents) - 1)
        return self.task(move, parents[rank].solution.draft if parents else ())


def _draw(rng: np.random.Generator, odds: Sequence[float]) -> int:
    return int(rng.choice(len(odds), p=np.divide(odds, sum(odds))))


def _patience(scene: Scene, burns: int) -> float:
    """How much fruitless work ends a stage. More passes to choose from call for more."""
    if burns == 1:
        return 3 * BATCH if scene.problem.limits.max_burns == 1 else BATCH
    choices = 1.0
    if scene.setting.timed and (scene.observers or scene.setting.goal.rendezvous):
        doublings = min(math.log2(1 + scene.max_duration / scene.time_scale / math.tau), 4)
        choices += doublings * (0.5 if scene.observers else 0.25)
    # Many burns are dear to solve, and their schedules differ little in cost.
    return choices * {2: 14, 3: 24, 4: 32}.get(burns, 160 / burns)
