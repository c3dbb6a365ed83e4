"""The attempts that are made one at a time, each where the bound says that something is to gain."""

import math

import numpy as np

from nlpmiom.nlp.candidate import Candidate
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.solvers.search.attempt import Minimum
from nlpmiom.solvers.search.ladder import Batch
from nlpmiom.solvers.search.moves.classical import apsidal
from nlpmiom.solvers.search.moves.growing import split
from nlpmiom.solvers.search.moves.linear import linear
from nlpmiom.solvers.search.moves.request import Move
from nlpmiom.solvers.search.moves.shifting import shift
from nlpmiom.solvers.search.pool import Pool
from nlpmiom.solvers.search.prospects import Prospects
from nlpmiom.solvers.search.settings import GUIDE, POOL, STAGES
from nlpmiom.solvers.search.stage import task_for


class Guide:
    """Goes straight for the bound, and then for the simplest plan that is as good."""

    def __init__(
        self, scaled: ScaledProblem, pool: Pool, prospects: Prospects, batch: Batch, seed: int
    ) -> None:
        self._scaled, self._pool, self._prospects, self._batch = scaled, pool, prospects, batch
        self._rng, self._most = np.random.default_rng([seed, 0]), scaled.limits.max_burns

    def descend(self, fewest: int) -> None:
        """Find a plan, and improve it by the linear model about it for as long as that gains."""
        if not self._prospects.gap:
            return
        burns = min(max(fewest, 2), self._most)
        if self._scaled.delta_v_scale > STAGES.large_transfer and not self._pool.ranked():
            self._try(apsidal, burns, ())  # the initial orbit is too far off to linearise about
        for _ in range(GUIDE.first_tries):
            if self._pool.ranked():
                break
            tried = self._pool.with_burns(range(burns + 1))
            nearest = min((found.solution for found in tried), key=lambda x: x.miss, default=None)
            parent: Candidate = ()
            if nearest and nearest.miss < GUIDE.near_miss:
                parent = nearest.candidate
                # A small thruster leaves undone about the share of the burns that it lacks.
                lacking = STAGES.skip_share * nearest.miss * burns * (fewest > 2)
                burns += max(int(lacking), 1)
            elif nearest:
                burns += 1
            burns = min(burns, self._most)
            self._try(linear, burns, parent, variant=0)
        self._improve()

    def look_around(self) -> None:
        """Try for a better plan near the best one, unless that is within the gap already."""
        if self._prospects.bounded:
            self._improve()
            return
        parent = self._pool.ranked()[0].solution.candidate
        for move in (linear, split):
            self._try(move, min(len(parent) + 1, self._most), parent)

    def simplify(self, fewest: int) -> None:
        """Look within the gap for a plan of fewer burns, and then for one that ends sooner."""
        while self._prospects.bounded and self._drop_a_burn(fewest):
            pass
        if self._scaled.limits.timed and self._pool.ranked():
            if self._prospects.bounded:
                self._hasten_to_the_bound()
            else:
                self._hasten_among_ties()

    @property
    def _best(self) -> Minimum:
        return self._pool.ranked(self._prospects.allowed_cost)[0]

    def _try(
        self,
        move: Move,
        burns: int,
        parent: Candidate,
        variant: int | None = None,
        latest: float = math.inf,
    ) -> Minimum | None:
        task = task_for(self._scaled, self._pool, self._rng, move, burns, parent, variant)
        return self._batch([task._replace(latest=min(task.latest, latest))])[0]

    def _improve(self) -> None:
        prospects, fruitless = self._prospects, 0
        for _ in range(GUIDE.most_tries):
            if not prospects.bounded or prospects.settled or fruitless == len(GUIDE.extra_burns):
                return
            cheapest, cost = self._pool.cheapest, self._pool.best_cost
            burns = prospects.burns_needed(cheapest.burns) + GUIDE.extra_burns[fruitless]
            variant = None if fruitless else 0
            self._try(linear, min(burns, self._most), cheapest.solution.candidate, variant)
            fruitless = (
                0 if self._pool.best_cost < cost * (1 - STAGES.least_gain) else fruitless + 1
            )

    def _drop_a_burn(self, fewest: int) -> bool:
        """Return whether a plan of one burn fewer was found that is as good as the best."""
        best = self._best
        if best.burns <= fewest or not self._prospects.hope(best.burns - 1):
            return False
        for move, variant in ((linear, 0), (split, None)):
            self._try(move, best.burns - 1, best.solution.candidate, variant)
            if self._best.burns < best.burns:
                return True
        return False

    def _hasten_to_the_bound(self) -> None:
        """Try the soonest end that the bound allows, and after each failure a later one."""
        step = STAGES.least_hastening * self._scaled.time_scale
        best = self._best
        soonest = latest = self._prospects.soonest_end(best.burns, best.solution.end - step, step)
        for k in range(GUIDE.hastening_tries):
            if soonest > best.solution.end - step:
                return
            # The initial orbit may have a pass that the best plan's path just misses.
            self._try(linear, best.burns, () if k % 2 else best.solution.candidate, 0, latest)
            if self._best.solution.end > best.solution.end - step:
                soonest = latest + step
            best = self._best
            latest = (soonest + best.solution.end - step) / 2

    def _hasten_among_ties(self) -> None:
        """Look for earlier passes that cost the same, while the two best solutions tie."""
        for _ in range(STAGES.hastening_rounds):
            allowed = self._prospects.allowed_cost
            first, *others = self._pool.ranked(allowed)
            latest = first.solution.end - STAGES.least_hastening * self._scaled.time_scale
            most = max(first.merit * (1 + POOL.tie), allowed)
            if latest <= 0 or not any(
                abs(x.merit - first.merit) <= most - first.merit for x in others
            ):
                return
            tries = 2 * [
                (linear, ()),
                (linear, ()),
                (apsidal, ()),
                (shift, first.solution.candidate),
            ]
            tasks = [
                task_for(self._scaled, self._pool, self._rng, move, first.burns, parent)
                for move, parent in tries
            ]
            self._batch([task._replace(latest=latest) for task in tasks])
            if self._best.solution.end > latest:
                return
