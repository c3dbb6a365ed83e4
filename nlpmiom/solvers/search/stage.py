"""The part of a search that is for one number of burns: what to try next, and when to stop."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.attempt import SAME_COST, Minimum, Task
from nlpmiom.solvers.search.moves.classical import apsidal, blend
from nlpmiom.solvers.search.moves.growing import insert, split
from nlpmiom.solvers.search.moves.linear import linear
from nlpmiom.solvers.search.moves.porkchop import porkchop
from nlpmiom.solvers.search.moves.request import Move
from nlpmiom.solvers.search.moves.shifting import flip, shake, shift, toggle_revolution
from nlpmiom.solvers.search.pool import Pool

# The moves that are drawn at random: with no parent, with one of fewer burns, and with as many.
MOVES: dict[str, tuple[Move, ...]] = {
    "fresh": (linear, porkchop, blend, apsidal),
    "grow": (linear, porkchop, split, insert),
    "vary": (linear, porkchop, split, insert, shift, flip, shake),
}
USUAL_BURNS = 4  # enough for nearly any transfer; more are dear to solve, and differ little
_BATCH = 4  # the attempts of one stage in one round, fixed so that the cores do not matter
_PATIENCE = 8  # fruitless attempts for each burn, up to the usual number
_MOST_PATIENCES = 5  # a stage that keeps gaining still ends after so many times its patience
_PARENT_RANK = 2.0  # the mean of the exponential draw of a parent's rank in the pool
_PROMISING = 1.1  # the neighbours of a plan are tried if it costs less than this times the best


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
    """

    def __init__(self, scaled: ScaledProblem, burns: int, pool: Pool, seed: int) -> None:
        self.scaled, self.burns, self.pool = scaled, burns, pool
        self._rng = np.random.default_rng([seed, burns])
        self._patience = _patience(scaled, burns)
        self._patience_used = 0.0
        self._tried_neighbours: set[_Neighbour] = set()
        self.tried = 0

    def attempts_left(self, effort: float) -> float:
        """Return about how many more attempts this effort allows, if none of them gains."""
        patience = effort * self._patience
        wanted = max(patience - self._patience_used, len(self._untried_neighbours()))
        return max(min(wanted, _MOST_PATIENCES * patience - self.tried), 0.0)

    @property
    def least_miss(self) -> float:
        """The miss of the best solution with this many burns or fewer."""
        tries = self.pool.with_burns(range(self.burns + 1))
        return tries[0].solution.miss if tries else math.inf

    def next_batch(self, effort: float) -> list[Task]:
        """Return a round's attempts: the likeliest first, then neighbours, then at random."""
        if not self.tried:
            return self._first_batch()
        neighbours = list(self._untried_neighbours().items())[:_BATCH]
        self._tried_neighbours.update(key for key, _ in neighbours)
        tasks = [self.task(key.move, parent, key.variant) for key, parent in neighbours]
        return tasks + [self._random_task(effort) for _ in range(_BATCH - len(tasks))]

    def record(self, tasks: Sequence[Task], results: Sequence[Minimum | None]) -> None:
        """Take in the results of a batch."""
        self.tried += len(tasks)
        self._patience_used += sum(map(self.pool.patience_used, results, tasks))
        self.learn(filter(None, results))

    def learn(self, minima: Iterable[Minimum]) -> None:
        """Add solutions to this stage's pool, and restore its patience on a gain."""
        before = self.pool.merit_to_beat(self.burns)
        self.pool.add_all(minima)
        gained = self.pool.merit_to_beat(self.burns) < before * (1 - SAME_COST)
        if gained and self.burns > 1:
            self._patience_used = 0.0

    def task(self, move: Move, parent: Candidate = (), variant: int | None = None) -> Task:
        """Return an attempt at a move with this stage's number of burns."""
        return self.pool.task(self._rng, move, self.burns, parent, variant)

    def _first_batch(self) -> list[Task]:
        """Return the attempts most likely to find the best at once."""
        fewer = self.pool.with_burns(range(1, self.burns))
        if not fewer or self.burns <= 2:
            return [self.task(move) for move in (apsidal, linear, porkchop, blend)]
        parent = fewer[0].solution.candidate
        tasks = [self.task(move, parent) for move in (split, linear, insert)]
        return [*tasks, self.task(apsidal) if self.burns == 3 else self.task(split, parent)]

    def _untried_neighbours(self) -> dict[_Neighbour, Candidate]:
        """Return the neighbours of the best plans that are yet to be tried, with their parents.

        Only among fixed windows are there few enough to try them all. They are each coast with a
        revolution more or fewer and, where burn size matters, each split of a plan with one burn
        fewer.
        """
        scaled, burns, pool = self.scaled, self.burns, self.pool
        if scaled.limits.timed or not scaled.observers or burns > USUAL_BURNS + 2:
            return {}
        coasts = burns - 1
        families: list[tuple[Move, int, Minimum]] = [
            (toggle_revolution, coasts, found)
            for found in pool.with_burns([burns])[:2]
            if found.merit < _PROMISING * pool.best_cost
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
        source = str(rng.choice([key for key, some in parents.items() if some or key == "fresh"]))
        move = MOVES[source][rng.integers(len(MOVES[source]))]
        rank = int(rng.exponential(_PARENT_RANK * math.sqrt(max(effort, 1))))
        choices = parents[source][: rank + 1]
        return self.task(move, choices[-1].solution.candidate if choices else ())


def _patience(scaled: ScaledProblem, burns: int) -> float:
    """Return how many fruitless attempts end a stage, at an effort of 1."""
    patience = _PATIENCE * min(burns, USUAL_BURNS**2 / burns)
    if burns == 1 < scaled.limits.max_burns:  # it is seldom enough, and other stages can find it
        return patience / 2
    if scaled.limits.timed and (scaled.observers or scaled.target.timed):
        # Each revolution has other passes, or meets the target with another phase.
        revolutions = scaled.limits.max_duration / scaled.time_scale / math.tau
        return patience * math.sqrt(1 + min(revolutions, 2 * USUAL_BURNS))
    return patience
