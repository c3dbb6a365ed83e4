"""The pool ranks and merges minima by its stated rules."""

import math
import random
from types import SimpleNamespace

from nlpmiom.solvers.search.attempt import Minimum, Origin, Task
from nlpmiom.solvers.search.pool import Pool


def minimum(merit, burns=2, end=1.0, miss=0.0, refined=True):
    solution = SimpleNamespace(candidate=(None,) * burns, end=end, miss=miss)
    return Minimum(solution, merit, (Origin(merit, end),) * refined)


def pool_of(*minima):
    pool = Pool(SimpleNamespace(resolved=SimpleNamespace(turning_stations=False)), gap=0.0)
    for found in minima:
        pool.add(found)
    return pool


def test_only_a_refined_solution_on_the_target_is_the_best():
    rough, off, good = minimum(1, refined=False), minimum(2, miss=0.1), minimum(3)
    assert pool_of(rough, off).best_cost == math.inf
    assert pool_of(rough, off).merit_to_beat(2) == 1
    pool = pool_of(rough, off, good)
    assert (pool.best_cost, pool.merit_to_beat(2), pool.ranked()) == (3, 3, [good])


def test_one_more_burn_must_earn_its_place():
    two, barely, clearly = minimum(1.0), minimum(1 - 1e-6, burns=3), minimum(1 - 1e-3, burns=4)
    assert pool_of(barely, two).ranked()[0] is two
    assert pool_of(barely, two, clearly).ranked()[0] is clearly


def test_of_equal_costs_the_earlier_end_comes_first():
    late, early = minimum(1.0, end=9), minimum(1 + 1e-8, end=3)
    assert pool_of(late, early).ranked() == [early, late]


def test_a_minimum_met_again_is_kept_once_with_both_origins():
    first, again, rough = minimum(1.00001), minimum(1.0), minimum(0.99999, refined=False)
    pool = pool_of(first, again, rough)
    (kept,) = pool.with_burns([2])
    assert kept.solution is again.solution
    assert set(kept.origins) == {(1.00001, 1.0), (1.0, 1.0)}


def test_a_copy_is_changed_on_its_own():
    pool = pool_of(minimum(2))
    pool.up_to(2).add(minimum(1))
    assert pool.best_cost == 2


def test_the_ranking_does_not_depend_on_the_order_of_arrival():
    rng = random.Random(0)
    minima = [minimum(1 + k / 100, rng.randint(1, 4), rng.random()) for k in range(30)]
    for _ in range(5):
        assert pool_of(*rng.sample(minima, 30)).ranked() == minima


def test_meeting_the_best_again_uses_most_patience():
    pool, fresh = pool_of(minimum(1.0)), Task(None, 2, ())
    best, poor = (pool.patience_used(minimum(cost), fresh) for cost in (1.0, 2.0))
    assert poor == pool.patience_used(None, fresh) < best
    assert pool.patience_used(minimum(1.0), Task(None, 2, (None, None))) == poor
