"""The part of a search that is for one number of burns: what to try next, and when to stop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.moves.classical import apsidal, blend
from nlpmiom.solvers.search.moves.growing import split
from nlpmiom.solvers.search.moves.lambert import lambert
from nlpmiom.solvers.search.moves.linear import linear
from nlpmiom.solvers.search.moves.odds import ODDS
from nlpmiom.solvers.search.moves.request import Move
from nlpmiom.solvers.search.moves.shifting import toggle_revolution
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.settings import ATTEMPTS, STAGES


class _Neighbour(NamedTuple):
    """One variant of one move, applied to one parent."""

    move: Move
    variant: int
    parent_merit: str  # rounded, so that it still marks the parent once that is solved again


class Stage:
    """Chooses the attempts for one number of burns, until its patience is used up.

    Every attempt that gains nothing uses up some patience, and a gain restores all of it.

    Attributes:
        pool: What this stage and those below it have found.
        tried: How many attempts it has made.
        hope: The share of its patience that what it could still gain is worth.
    """

    def __init__(self, scaled: ScaledProblem, burns: int, pool: Pool, seed: int) -> None:
        self.scaled, self.burns, self.pool = scaled, burns, pool
        self._rng = np.random.default_rng([seed, burns])
        self._patience = _patience(scaled, burns)
        self._patience_used = 0.0
        self._tried_neighbours: set[_Neighbour] = set()
        self.tried, self.hope = 0, 1.0

    def attempts_left(self, effort: float) -> float:
        """Return about how many more attempts this effort allows, if none of them gains."""
        patience = effort * self.hope * self._patience
        wanted = max(patience - self._patience_used, len(self._untried_neighbours()))
        return max(min(wanted, STAGES.most_patiences * patience - self.tried), 0.0)

    @property
    def least_miss(self) -> float | None:
        """The miss of the best solution with this many burns or fewer, if there is one."""
        tries = self.pool.with_burns(range(self.burns + 1))
        return tries[0].solution.miss if tries else None

    def next_batch(self, effort: float) -> list[Task]:
        """Return a round's attempts: the likeliest first, then neighbours, then at random."""
        if not self.tried:
            return self._first_batch()
        neighbours = list(self._untried_neighbours().items())[: STAGES.batch]
        self._tried_neighbours.update(key for key, _ in neighbours)
        tasks = [self.task(key.move, parent, key.variant) for key, parent in neighbours]
        return tasks + [self._random_task(effort) for _ in range(STAGES.batch - len(tasks))]

    def record(self, tasks: Sequence[Task], results: Sequence[Minimum | None]) -> None:
        """Take in the results of a batch."""
        self.tried += len(tasks)
        self._patience_used += sum(map(self.pool.patience_used, results, tasks))
        self.learn(Pool(filter(None, results)))

    def learn(self, other: Pool) -> None:
        """Add another pool's solutions to this stage's, and restore its patience on a gain."""
        before = self.pool.merit_to_beat(self.burns)
        self.pool.add_all(other)
        gained = self.pool.merit_to_beat(self.burns) < before * (1 - STAGES.least_gain)
        if gained and self.burns > 1:
            self._patience_used = 0.0

    def task(self, move: Move, parent: Candidate = (), variant: int | None = None) -> Task:
        """Return an attempt at a move with this stage's number of burns."""
        return task_for(self.scaled, self.pool, self._rng, move, self.burns, parent, variant)

    def _first_batch(self) -> list[Task]:
        """Return the attempts most likely to find the best at once."""
        fewer = self.pool.with_burns(range(1, self.burns))
        if not fewer or self.burns <= 2:
            third = blend if self.burns == 1 else lambert
            return [self.task(move) for move in (apsidal, linear, third, linear)]
        parent = fewer[0].solution.candidate
        bi_elliptic = self.burns == 3 and self.scaled.delta_v_scale > STAGES.large_transfer
        return [
            self.task(split, parent),
            self.task(linear, parent),
            self.task(linear),
            self.task(apsidal) if bi_elliptic else self.task(split, parent),
        ]

    def _untried_neighbours(self) -> dict[_Neighbour, Candidate]:
        """Return the neighbours of the best plans that are yet to be tried, with their parents.

        Only among fixed windows are there few enough to try them all. They are each coast with a
        revolution more or fewer and, where burn size matters, each split of a plan with one burn
        fewer.
        """
        scaled, burns, pool = self.scaled, self.burns, self.pool
        if scaled.limits.timed or not scaled.observers or burns > STAGES.most_combed_burns:
            return {}
        coasts = burns - 1
        families: list[tuple[Move, int, Minimum]] = [
            (toggle_revolution, coasts, found)
            for found in pool.with_burns([burns])[:2]
            if found.merit < STAGES.combed_cost_ratio * pool.best_cost
        ]
        if scaled.weights.max_impulse or math.isfinite(scaled.largest_burn):
            families += [(split, 2 * coasts, found) for found in pool.with_burns([burns - 1])[:1]]
        neighbours = {
            _Neighbour(move, variant, f"{found.merit:.3e}"): found.solution.candidate
            for move, variants, found in families
            for variant in range(variants)
        }
        return {
            key: value for key, value in neighbours.items() if key not in self._tried_neighbours
        }

    def _random_task(self, effort: float) -> Task:
        """Draw where the parent comes from, then a move, then a parent that favours the best."""
        burns, rng = self.burns, self._rng
        if burns == 1:
            return self.task((linear, blend, apsidal)[rng.integers(3)])
        parents = {
            "fresh": [],
            "grow": self.pool.with_burns(range(1, burns)),
            "vary": self.pool.with_burns([burns]),
        }
        grow, vary = bool(parents["grow"]), bool(parents["vary"])
        odds = [STAGES.fresh_odds, STAGES.grow_odds * grow, STAGES.vary_odds * vary]
        source = list(parents)[_draw(rng, odds)]
        move = list(ODDS)[_draw(rng, [getattr(row, source) for row in ODDS.values()])]
        rank = int(rng.exponential(STAGES.mean_parent_rank * math.sqrt(max(effort, 1))))
        choices = parents[source][: rank + 1]
        return self.task(move, choices[-1].solution.candidate if choices else ())


def task_for(
    scaled: ScaledProblem,
    pool: Pool,
    rng: np.random.Generator,
    move: Move,
    burns: int,
    parent: Candidate = (),
    variant: int | None = None,
) -> Task:
    """Return an attempt at a move, with a seed of its own and what the pool knows now."""
    seed, best = int(rng.integers(2**62)), pool.best_cost
    needed = ATTEMPTS.penalty_over_cost * best / scaled.cost_scale
    penalty = max(ATTEMPTS.penalty, needed if math.isfinite(best) else 0.0)
    return Task(
        move,
        burns,
        parent,
        latest=scaled.limits.max_duration,
        seed=seed,
        variant=variant,
        penalty=penalty,
        refine_below=ATTEMPTS.worth_refining * best,
        refined_before=pool.refined_origins(burns),
    )


def _draw(rng: np.random.Generator, odds: Sequence[float]) -> int:
    return int(rng.choice(len(odds), p=np.divide(odds, sum(odds))))


def _patience(scaled: ScaledProblem, burns: int) -> float:
    """Return how many fruitless attempts end a stage, at an effort of 1."""
    if burns == 1:
        only = scaled.limits.max_burns == 1
        return STAGES.only_stage_patience if only else STAGES.patience[0]
    choices = 1.0
    if scaled.limits.timed and (scaled.observers or scaled.target.timed):
        revolutions = scaled.limits.max_duration / scaled.time_scale / math.tau
        doublings = min(math.log2(1 + revolutions), STAGES.most_doublings)
        # With no observers only the revolution is to be chosen, and not the pass too.
        choices += doublings * STAGES.patience_per_doubling / (1 if scaled.observers else 2)
    if burns > len(STAGES.patience):
        return choices * (STAGES.patience_times_burns / burns)
    return choices * STAGES.patience[burns - 1]
