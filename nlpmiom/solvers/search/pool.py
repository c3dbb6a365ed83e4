"""The distinct local minima that a search has found."""

import bisect
import math
from collections.abc import Container, Iterable

import numpy as np

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.linear.programme import PRECISION
from nlpmiom.solvers.search.attempt import (
    PENALTY,
    SAME_END,
    WORTH_REFINING,
    Minimum,
    Task,
)
from nlpmiom.solvers.search.moves.request import Move

# All of these are shares of the cost.
_TIE = 2e-6  # the least that is worth one more burn, or a later end
STATION_GAP = 1e-3  # the same with turning stations, where a burn takes an operator's time


def usual_gap(scaled: ScaledProblem) -> float:
    """Return the share of the cost that by default is not worth searching for."""
    return STATION_GAP * scaled.resolved.turning_stations


def worth_a_burn(scaled: ScaledProblem) -> float:
    """Return the least share of the cost that one more burn must save."""
    return max(usual_gap(scaled), _TIE)


class Pool:
    """Minima in order of merit, feasible or not, with one entry for each that is distinct.

    Attributes:
        gap: Of plans whose costs differ by less than this share, the one that ends first is best.
    """

    tie = _TIE

    def __init__(self, scaled: ScaledProblem, gap: float, minima: Iterable[Minimum] = ()) -> None:
        self.scaled, self.gap, self.worth_a_burn = scaled, gap, worth_a_burn(scaled)
        self.minima = sorted(minima, key=lambda found: found.merit)

    def up_to(self, burns: int) -> "Pool":
        """Return a pool of the minima with up to so many burns, which is changed on its own."""
        return Pool(self.scaled, self.gap, self.with_burns(range(burns + 1)))

    @property
    def best_cost(self) -> float:
        """The least feasible cost, or infinity if nothing is feasible."""
        return next((found.merit for found in self.minima if found.feasible), math.inf)

    @property
    def allowed_cost(self) -> float:
        """The most that a plan may cost, if it ends sooner than the cheapest."""
        return self.best_cost * (1 + self.gap)

    @property
    def best(self) -> Minimum | None:
        """The most wanted feasible minimum, if there is one."""
        return next(iter(self.ranked()), None)

    def gained_on(self, old: Minimum | None) -> bool:
        """Return whether the best minimum is now another than this one, which was the best."""
        return bool(best := self.best) and not (old and best and _alike(best, old))

    def merit_to_beat(self, burns: int) -> float:
        """Return the best cost or, until there is one, the best merit with this many burns."""
        tries = self.with_burns([burns])
        return tries[0].merit if tries and math.isinf(self.best_cost) else self.best_cost

    def with_burns(self, counts: Container[int]) -> list[Minimum]:
        """Return the minima whose number of burns is among these, best first."""
        return [found for found in self.minima if found.burns in counts]

    def ranked(self) -> list[Minimum]:
        """Return the feasible minima, best first: by cost, then fewer burns, then earlier end."""
        feasible = [found for found in self.minima if found.feasible]
        most = self.best_cost * (1 + self.worth_a_burn)
        near = [found for found in feasible if found.merit <= most]
        fewest = min((found.burns for found in near), default=0)
        near = [found for found in near if found.burns == fewest]
        tied = [x for x in near if x.merit <= max(near[0].merit * (1 + _TIE), self.allowed_cost)]
        others = [found for found in feasible if all(found is not tie for tie in tied)]
        return sorted(tied, key=lambda found: found.solution.end) + others

    def task(
        self,
        rng: np.random.Generator,
        move: Move | None,
        burns: int,
        parent: Candidate = (),
    ) -> Task:
        """Return an attempt at a move, with a seed of its own and what the pool knows now."""
        best = self.best_cost
        # The price of a miss must be above the multipliers, which grow with the cost.
        dearness = best / self.scaled.cost_scale / 3 if math.isfinite(best) else 1.0
        origins = tuple(one for found in self.with_burns(range(burns + 1)) for one in found.origins)
        seed, penalty = int(rng.integers(2**62)), PENALTY * max(dearness, 1.0)
        return Task(move, burns, parent, seed, penalty, WORTH_REFINING * best, origins)

    def add(self, found: Minimum) -> None:
        """Add a minimum or, if one like it is here, keep the better of the two."""
        twin = next((other for other in self.minima if _alike(found, other)), None)
        if twin is not None:
            origins = tuple(dict.fromkeys(twin.origins + found.origins))
            self.minima = [other for other in self.minima if other is not twin]
            found = (found if _is_better(found, twin) else twin)._replace(origins=origins)
        bisect.insort(self.minima, found, key=lambda other: other.merit)

    def add_all(self, minima: Iterable[Minimum]) -> None:
        """Add some minima, of which it may have several already."""
        known = {id(found.solution) for found in self.minima}
        for found in list(minima):
            if id(found.solution) not in known:
                self.add(found)

    def patience_used(self, found: Minimum | None, task: Task) -> float:
        """Return how strongly an attempt's result says that no attempt will beat the best.

        A plain failure counts 1. Meeting the best again counts twice, unless the attempt set out
        from a plan with as many burns, which proves little.
        """
        if found is None or math.isinf(self.best_cost):
            return 1.0
        excess = found.merit / self.best_cost - 1
        if excess < PRECISION:
            from_its_like = self.ranked()[0].burns == task.burns == len(task.parent)
            return 1.0 if from_its_like else 2.0
        return 1.0


def _alike(a: Minimum, b: Minimum) -> bool:
    """Return whether two solutions are taken as the same minimum."""
    if a.burns != b.burns or abs(a.merit / b.merit - 1) > PRECISION:
        return False
    # Precise solutions of one cost that end apart are both kept, so `ranked` can take the earlier.
    return not (a.refined and b.refined) or math.isclose(
        a.solution.end, b.solution.end, rel_tol=SAME_END, abs_tol=1e-6
    )


def _is_better(new: Minimum, old: Minimum) -> bool:
    """Prefer the feasible one, then the refined one, then the one that is clearly cheaper."""
    if (new.feasible, new.refined) != (old.feasible, old.refined):
        return (new.feasible, new.refined) > (old.feasible, old.refined)
    return new.merit < old.merit * (1 - _TIE / 10)
