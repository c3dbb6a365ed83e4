"""The global search: a descent by the linear model, then random moves where that is not enough."""

import math
from collections.abc import Callable, Iterator, Sequence

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.progress import Report
from nlpmiom.solvers.linear.model import SMALL_TOTAL
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.clock import Clock
from nlpmiom.solvers.search.descent import Descent
from nlpmiom.solvers.search.ladder import Ladder
from nlpmiom.solvers.search.pool import Pool, usual_gap
from nlpmiom.verification.hohmann_floor import hohmann_floor_km_s

# Runs tasks, tells a function of each result as it comes, and returns them in the tasks' order.
Runner = Callable[[Sequence[Task], Callable[[Minimum | None], None]], Sequence[Minimum | None]]

_CLOSE = 0.01  # this near to its bound, even a large transfer is left to the descent


class Search:
    """One search of one problem.

    Attributes:
        pool: Everything that it has found.
        stopped: Why the clock cut it short, if it did.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        run: Runner,
        seed: int,
        effort: float,
        clock: Clock,
        report: Report,
        gap: float | None = None,
    ) -> None:
        self.scaled, self._run, self._seed, self._effort = scaled, run, seed, effort
        self._clock, self._report = clock, report
        # A search for a narrower gap begins with the usual one, and so never ends above it.
        self._narrower = gap if gap is not None and gap < usual_gap(scaled) else None
        self.pool = Pool(scaled, max(gap or 0.0, usual_gap(scaled)))
        floor_km_s = hohmann_floor_km_s(scaled.resolved) if gap != 0 or self.pool.gap else None
        self._floor = scaled.weights.effort * (floor_km_s or 0.0)
        self._descent = Descent(self.pool, self._batch, seed, lambda: clock.stopped)
        self._ladder: Ladder | None = None
        self.stopped: str | None = None
        self._done, self._least = 0.0, math.inf  # for the report alone

    def announce(self, status: str) -> None:
        """Report what is being done with its result. That fills the bar unless it will go on."""
        self._report(self._done if self._effort > 1 or self._narrower is not None else 1.0, status)

    def start_from(self, candidate: Candidate) -> None:
        """Solve a given candidate, and add its minimum to the pool."""
        self._batch([Task(None, len(candidate), candidate)])

    def descend(self) -> None:
        """Go by the linear model alone, from the best plan so far if there is one."""
        self._descent.run()
        self.stopped = self._clock.stopped

    def explore(self) -> None:
        """Search with no more than the usual effort."""
        if self.pool.gap or self.scaled.delta_v_scale < SMALL_TOTAL:
            self.descend()
        if self.pool.gap and (self._is_linear() or self._descent.excess() < _CLOSE):
            return
        self._hop(min(self._effort, 1))

    def go_on(self) -> Iterator[None]:
        """Search on for a narrower gap or with more effort, and pause at each plan to finish."""
        if self._narrower is not None and not self._clock.stopped:
            self.pool.gap = self._narrower
            self._floor *= bool(self._narrower)
            self._hop(min(self._effort, 1))
            yield
        cost = self.pool.best_cost
        while self._effort > 1 and self._advance(self._effort):
            if self.pool.best_cost < cost * (1 - self.pool.worth_a_burn / 2):
                cost = self.pool.best_cost
                yield
        if self.pool.best_cost < cost:
            yield

    def _is_linear(self) -> bool:
        """Return whether there is a plan so small that the linear model sees all its rivals."""
        best = self.pool.best
        total = sum(node.size for node in best.solution.candidate) if best else math.inf
        return total < SMALL_TOTAL and math.isfinite(self._descent.excess())

    def _hop(self, effort: float) -> None:
        """Run the stages, and then descend from any better plan that they have found."""
        best = self.pool.best
        while self._advance(effort):
            pass
        if self.scaled.resolved.turning_stations and self.pool.gained_on(best):
            self.descend()

    def _settled(self) -> bool:
        """Return whether the best plan is within the gap of a bound."""
        pool = self.pool
        if pool.best_cost <= self._floor * (1 + max(pool.gap, pool.tie)):
            return True
        return bool(pool.gap) and self._descent.excess() < pool.gap

    def _advance(self, effort: float) -> bool:
        """Run a round of the stages, or return False if the search is over."""
        if self._settled():
            return False
        self.stopped = self._clock.stopped
        if self.stopped:
            return False
        self._ladder = self._ladder or Ladder(self.pool, self._seed)
        advanced = self._ladder.advance(self._batch, effort)
        self._done = max(self._done, self._ladder.share_done(self._effort))
        return advanced

    def _batch(self, tasks: Sequence[Task]) -> Sequence[Minimum | None]:
        """Run tasks, add what they find to the pool, and return it in the tasks' order."""
        results = self._run(tasks, self._notice)
        self.stopped = self._clock.stopped
        self.pool.add_all(filter(None, results))
        return results

    def _notice(self, found: Minimum | None) -> None:
        if found and found.feasible:
            self._least = min(self._least, found.merit)
        status = f"best cost {self._least:.6g}" if self._least < math.inf else "no plan yet"
        self._report(self._done, status)
