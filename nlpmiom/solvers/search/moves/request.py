"""What a move is asked for, and the steps that most moves end with."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.astro.conics.point import from_hodograph, hodograph
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.path import turns_ahead
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.places import PASS_RAD
from nlpmiom.solvers.search.placing import BurnGuess, placed

_FIRST_PART = (0.35, 0.65)  # of a split burn; near halves leave both parts room to grow


@dataclass(frozen=True)
class Request:
    """A request for a candidate.

    Attributes:
        scaled: The problem.
        burns: How many burns the candidate must have.
        parent: A solution to start from, which is empty for a fresh start.
        rng: The source of every random choice.
    """

    scaled: ScaledProblem
    burns: int
    parent: Candidate
    rng: np.random.Generator

    @property
    def turns(self) -> float:
        """About how many revolutions there are to use."""
        scaled = self.scaled
        if not scaled.limits.timed:
            return turns_ahead(scaled, self.burns)
        return float(2 * scaled.limits.max_duration / (scaled.start.period + scaled.final.period))

    def complete(self, guesses: list[BurnGuess]) -> Candidate | None:
        """Split large burns until there are enough, and then put each burn in a window."""
        if not guesses:
            return None
        for _ in range(self.burns - len(guesses)):
            in_plane = np.linalg.norm(self._hodograph_changes(guesses), axis=1)
            sizes = np.hypot(in_plane, [guess.tilt for guess in guesses])
            k = int(np.argmax(sizes * self.rng.random(len(sizes)) ** (1 / len(sizes))))
            laps = self.rng.geometric(0.5) if self.scaled.limits.timed else 1
            guesses = self._split(guesses, k, int(self.rng.choice([0, laps, -laps])))
        return placed(self.scaled, guesses, self.rng)

    def _split(self, guesses: list[BurnGuess], k: int, laps: int) -> list[BurnGuess]:
        """Return the guesses with burn k made in two parts, so many revolutions apart.

        With no laps one part follows the other at once. Negative laps move the first part earlier.
        """
        changes, whole = self._hodograph_changes(guesses), guesses[k]
        share = self.rng.uniform(*_FIRST_PART)
        midway = hodograph(self.scaled.start.conic) + changes[:k].sum(axis=0) + share * changes[k]
        first = BurnGuess(whole.theta, from_hodograph(*midway), share * whole.tilt)
        second, rest = whole._replace(tilt=(1 - share) * whole.tilt), guesses[k + 1 :]
        if not laps:
            first = first._replace(theta=whole.theta - self._shortest_sweep(first))
        elif not self.scaled.limits.timed:  # only the order counts, so the rest move on too
            second, *rest = (guess.later(abs(laps)) for guess in (second, *rest))
        elif laps < 0:
            first = first.later(laps)
        else:
            second = second.later(laps)
        return [*guesses[:k], first, second, *rest]

    def _shortest_sweep(self, guess: BurnGuess) -> float:
        """Return a little more than the angle that the least coast takes after this burn."""
        p, f, g = self.scaled.start.conic if guess.conic is None else guess.conic
        rate = (1 + f * math.cos(guess.theta) + g * math.sin(guess.theta)) ** 2 / p**1.5
        return float(min(1.05 * rate * self.scaled.limits.min_coast, PASS_RAD))

    def _hodograph_changes(self, guesses: list[BurnGuess]) -> Array:
        """Return what each burn does to the hodograph (n, 3): nothing, if it is an impulse."""
        points = [hodograph(self.scaled.start.conic)]
        for guess in guesses:
            points.append(points[-1] if guess.conic is None else hodograph(guess.conic))
        return np.diff(points, axis=0)


Move = Callable[[Request], Candidate | None]
