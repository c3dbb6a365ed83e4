"""The distinct local minima that a search has found."""

import bisect
import math
from collections.abc import Container, Iterable

from nlpmiom.solvers.attempt import Found, Task

TIE = 3e-7  # costs this close are equal
_WORTH_A_BURN = 5e-6  # the least share of the cost that one more burn must save
_KEPT = 60  # of each number of burns


class Pool:
    def __init__(self, found: Iterable[Found] = ()) -> None:
        self._found = sorted(found, key=lambda one: one.merit)

    def copy(self) -> "Pool":
        return Pool(self._found)

    @property
    def best(self) -> float:
        """The least feasible cost."""
        return next((found.merit for found in self._found if found.feasible), math.inf)

    def leader(self, burns: int) -> float:
        """The merit to beat: the best cost or, until there is one, the best try of this size."""
        tries = self.with_burns([burns])
        return tries[0].merit if tries and math.isinf(self.best) else self.best

    def with_burns(self, counts: Container[int]) -> list[Found]:
        return [found for found in self._found if len(found.solution.draft) in counts]

    def ranked(self) -> list[Found]:
        """The feasible ones, best first: of equal costs, fewer burns, then the earlier end."""
        feasible = [found for found in self._found if found.feasible]
        near = [found for found in feasible if found.merit <= self.best * (1 + _WORTH_A_BURN)]
        fewest = min((len(found.solution.draft) for found in near), default=0)
        near = [found for found in near if len(found.solution.draft) == fewest]
        tied = [found for found in near if found.merit <= near[0].merit * (1 + TIE)]
        others = [found for found in feasible if all(found is not tie for tie in tied)]
        return sorted(tied, key=lambda found: found.solution.end) + others

    def refined(self) -> tuple[tuple[float, float], ...]:
        """The rough merit and the end of every solution that need not be refined again."""
        return tuple(pair for found in self._found if found.refined for pair in found.origins)

    def add(self, found: Found) -> None:
        twin = next((other for other in self._found if _alike(found, other)), None)
        if twin is not None:
            origins = tuple(dict.fromkeys(twin.origins + found.origins))[:12]
            better = (found.feasible, found.refined, -found.merit) > (
                twin.feasible,
                twin.refined,
                -twin.merit * (1 - TIE),
            )
            self._found = [other for other in self._found if other is not twin]
            found = (found if better else twin)._replace(origins=origins)
        bisect.insort(self._found, found, key=lambda other: other.merit)
        surplus = [
            other
            for other in self.with_burns([len(found.solution.draft)])[_KEPT:]
            if not other.feasible
        ]
        self._found = [other for other in self._found if all(other is not s for s in surplus)]

    def add_all(self, other: "Pool") -> None:
        for found in other._found:
            if all(found.solution is not mine.solution for mine in self._found):
                self.add(found)

    def familiarity(self, found: Found | None, task: Task) -> float:
        """How much an attempt that did not improve says that none will.

        Meeting the best again says most, unless the attempt set out from a plan just like it.
        A new minimum close to the best says that there are more to find.
        """
        if found is None or math.isinf(self.best):
            return 1.0
        excess = found.merit / self.best - 1
        if excess < 3e-4:
            uses_all = len(self.ranked()[0].solution.draft) == task.burns
            return 1.0 if uses_all and len(task.parent) == task.burns else 2.0
        is_new = not any(_alike(found, other) for other in self._found)
        return 0.4 if is_new and excess < 0.05 else 1.0


def _alike(a: Found, b: Found) -> bool:
    if len(a.solution.draft) != len(b.solution.draft) or abs(a.merit / b.merit - 1) > 1e-4:
        return False
    # Of two precise solutions of one cost, the earlier is the better, so both are kept.
    return not (a.refined and b.refined) or math.isclose(
        a.solution.end, b.solution.end, rel_tol=0.02, abs_tol=1e-6
    )
