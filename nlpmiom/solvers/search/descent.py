"""Sequential linear programming over schedules: linearise, choose the passes, solve, and repeat."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nlpmiom.astro.algebra import Array
from nlpmiom.nlp.candidate import Candidate
from nlpmiom.solvers.linear.bound import Relaxed, relaxations
from nlpmiom.solvers.linear.model import SMALL_TOTAL, LinearModel, has_far_rivals, schedule_model
from nlpmiom.solvers.linear.places import MANY_BURNS
from nlpmiom.solvers.linear.programme import PRECISION
from nlpmiom.solvers.linear.schedule import Choice, Effort, Scheduler
from nlpmiom.solvers.search.attempt import Minimum, Task
from nlpmiom.solvers.search.moves.linear import candidate_from, charges_of, first_total
from nlpmiom.solvers.search.pool import Pool

# Runs tasks, adds what they find to the search's pool, and returns it in the tasks' order.
Batch = Callable[[Sequence[Task]], Sequence[Minimum | None]]

_PATIENCE = 8  # so many schedules in a row that promise much and gain nothing end the descent
_LARGE_GAIN = 0.005  # of the cost: two schedules that promise less use up the patience
_EFFORT = Effort(solves=160, gap=0.02)  # for one choice of passes
_CASES = 3  # so many of the ways to meet the target are searched
_WORTH_TRYING = 0.3  # of the gap: a schedule that promises a smaller gain is not solved


class Proposal(NamedTuple):
    """A choice of places, and the model that they are in."""

    model: LinearModel
    choice: Choice


class Descent:
    """Improves a pool's best plan while the linear model about it has a better schedule."""

    def __init__(self, pool: Pool, batch: Batch, seed: int, stop: Callable[[], object]) -> None:
        scaled = pool.scaled
        self._scaled, self._pool, self._batch, self._stop = scaled, pool, batch, stop
        self._seed, self._rng = seed, np.random.default_rng([seed, 0])
        self._burns, self._total = scaled.limits.max_burns, first_total(scaled)
        self._schedulers: dict[tuple[LinearModel, int], Scheduler] = {}
        self._tried, self._least_miss = list[Array](), 1.0

    def run(self) -> None:
        """Find a plan unless the pool has one, and improve it."""
        pool, fruitless = self._pool, 0
        while fruitless < _PATIENCE and not self._stop():
            before, cost = pool.best, pool.best_cost
            if (proposal := self._improvement(before) if before else self._first()) is None:
                return
            model, choice = proposal
            if candidate := candidate_from(model, choice, self._rng):
                self._batch([pool.task(self._rng, None, len(candidate), candidate)])
            if not pool.gained_on(before):
                self._tried.append(model.places.points.theta[choice.places])
            slight = before and choice.cost * model.total > _total(before) * (1 - _LARGE_GAIN)
            gained = pool.best_cost < cost * (1 - pool.worth_a_burn)
            fruitless = 0 if gained else fruitless + (_PATIENCE // 2 if slight else 1)

    def excess(self) -> float:
        """Return the share by which the best plan is above its model's bound, if that is known."""
        best, weights = self._pool.best, self._scaled.weights
        if best is None or weights.max_impulse or weights.uncertainty:
            return math.inf
        model = self._model(best.solution.candidate)
        if model is None or has_far_rivals(model.path, model.total):
            return math.inf
        return abs(1 / max(relaxations(model, self._burns)[0].least, 1e-9) - 1)

    def _first(self) -> Proposal | None:
        """Propose a first plan, about a new nearest miss or else about the initial orbit."""
        misses = self._pool.with_burns(range(self._burns + 1))
        nearest = min((found.solution for found in misses), key=lambda x: x.miss, default=None)
        about: Candidate = ()
        if nearest and nearest.miss < self._least_miss:
            about, self._least_miss = nearest.candidate, nearest.miss / 2
        elif (found := self._afresh(math.inf)) and len(found.choice.places) > MANY_BURNS:
            # So many burns move the passes too far for the NLP, until the model has followed them.
            about = candidate_from(*found, self._rng) or ()
        else:
            return found
        return self._proposal(self._model(about), math.inf) or self._afresh(math.inf)

    def _afresh(self, most: float) -> Proposal | None:
        """Propose a plan of less than a total impulse, by the model about the initial orbit."""
        found = self._proposal(self._model(()), most / self._total)
        if not (found and found.choice.cost < 1) and 2 * self._total < min(SMALL_TOTAL, most):
            self._total *= 2  # dearer plans can bring other passes about
            found = found or self._afresh(most)
        return found

    def _improvement(self, best: Minimum) -> Proposal | None:
        """Propose a schedule that is better than a plan, by the model about it if that has one."""
        if not (model := self._model(best.solution.candidate)):
            return None
        if self._scaled.weights.max_impulse:
            model = model.capped(np.linalg.norm(model.own_burns, axis=1).max())
        cutoff = self._scheduler(model, 0).own_cost() - _WORTH_TRYING * self._pool.gap
        if found := self._proposal(model, cutoff):
            return found
        # The model about a large plan may lack lags that the one about the initial orbit has.
        if self._total < SMALL_TOTAL < model.total and self._scaled.resolved.turning_stations:
            return self._afresh(model.total)
        return None

    def _model(self, candidate: Candidate) -> LinearModel | None:
        total = sum(node.size for node in candidate) or self._total
        return schedule_model(self._scaled, candidate, self._burns, total)

    def _scheduler(self, model: LinearModel, case: int) -> Scheduler:
        if (model, case) not in self._schedulers:
            # Like the pool, it prefers few burns and an early end.
            relaxed = _cases(model, self._burns)[case]
            cost = min(relaxed.fit.cost, 1)
            count = len(model.path.candidate) or cost / model.largest.max()
            each = cost * max(self._pool.worth_a_burn / max(count / 3, 1), 3 * PRECISION)
            charges = charges_of(model, each, cost * self._pool.gap)
            scheduler = Scheduler(model, relaxed, self._burns, charges, self._seed)
            self._schedulers[model, case] = scheduler
        return self._schedulers[model, case]

    def _proposal(self, model: LinearModel | None, cutoff: float) -> Proposal | None:
        """Return the best set of places under a cutoff, in any of a model's likeliest cases."""
        if model is None:
            return None
        best = None
        for case, relaxed in enumerate(_cases(model, self._burns)):
            if relaxed.fit.cost < cutoff:
                found = self._scheduler(model, case).best(cutoff, self._tried, _EFFORT, self._stop)
                best, cutoff = (found, found.cost) if found else (best, cutoff)
        return best and Proposal(model, best)


def _total(found: Minimum) -> float:
    return sum(node.size for node in found.solution.candidate)


def _cases(model: LinearModel, burns: int) -> list[Relaxed]:
    return sorted(relaxations(model, burns), key=lambda relaxed: relaxed.fit.cost)[:_CASES]
