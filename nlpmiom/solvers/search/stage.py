"""The part of a search that is for one number of burns: what to try next, and when to stop."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.programme import PRECISION
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.moves.classical import apsidal, blend
from nlpmiom.solvers.search.moves.linear import linear
from nlpmiom.solvers.search.moves.porkchop import porkchop
from nlpmiom.solvers.search.moves.request import Move
from nlpmiom.solvers.search.moves.varying import flip, shift, split
from nlpmiom.solvers.search.pool import Pool

# The moves that are drawn at random: with no parent, with one of fewer burns, and with as many.
MOVES: dict[str, tuple[Move, ...]] = {
    "fresh": (linear, porkchop, blend, apsidal),
    "grow": (linear, porkchop, split, split),
    "vary": (linear, porkchop, split, split, shift, shift, flip),
}
USUAL_BURNS = 4  # enough for nearly any transfer; more are dear to solve, and differ little
_BATCH = 4  # the attempts of one stage in one round, fixed so that the cores do not matter
_PATIENCE = 8  # fruitless attempts for each burn, up to the usual number
_MOST_PATIENCES = 5  # a stage that keeps gaining still ends after so many times its patience
_PARENT_RANK = 2.0  # the mean of the exponential draw of a parent's rank in the pool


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
        self.tried = 0

    def attempts_left(self, effort: float) -> float:
        """Return about how many more attempts this effort allows, if none of them gains."""
        patience = effort * self._patience
        wanted = patience - self._patience_used
        return max(min(wanted, _MOST_PATIENCES * patience - self.tried), 0.0)

    @property
    def least_miss(self) -> float:
        """The miss of the best solution with this many burns or fewer."""
        tries = self.pool.with_burns(range(self.burns + 1))
        return tries[0].solution.miss if tries else math.inf

    def next_batch(self, effort: float) -> list[Task]:
        """Return a round's attempts: the likeliest first, and then at random."""
        if not self.tried:
            return self._first_batch()
        return [self._random_task(effort) for _ in range(_BATCH)]

    def record(self, tasks: Sequence[Task], results: Sequence[Minimum | None]) -> None:
        """Take in the results of a batch."""
        self.tried += len(tasks)
        self._patience_used += sum(map(self.pool.patience_used, results, tasks))
        self.learn(filter(None, results))

    def learn(self, minima: Iterable[Minimum]) -> None:
        """Add solutions to this stage's pool, and restore its patience on a gain."""
        before = self.pool.merit_to_beat(self.burns)
        self.pool.add_all(minima)
        gained = self.pool.merit_to_beat(self.burns) < before * (1 - PRECISION)
        if gained and self.burns > 1:
            self._patience_used = 0.0

    def task(self, move: Move, parent: Candidate = ()) -> Task:
        """Return an attempt at a move with this stage's number of burns."""
        return self.pool.task(self._rng, move, self.burns, parent)

    def _first_batch(self) -> list[Task]:
        """Return the attempts most likely to find the best at once."""
        fewer = self.pool.with_burns(range(1, self.burns))
        if not fewer or self.burns <= 2:
            return [self.task(move) for move in (apsidal, linear, porkchop, blend)]
        tasks = [self.task(move, fewer[0].solution.candidate) for move in (split, linear, split)]
        return [*tasks, self.task(apsidal if self.burns == 3 else blend)]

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
