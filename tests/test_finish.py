"""The refinement loop, and what the finish does when it fails or is told to stop."""

import math
from itertools import count
from types import SimpleNamespace

import pytest
from solved import circle, hohmann, speed

import nlpmiom
from nlpmiom.nlp.candidate import candidate_at_times
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.nlp.transcription import Relaxation
from nlpmiom.resolved import resolve
from nlpmiom.solvers import finish
from nlpmiom.solvers.finish import Finisher, Tolerance
from nlpmiom.solvers.local import solver
from nlpmiom.solvers.local.ipopt import NEAR
from nlpmiom.solvers.local.refine import Failure, Reason, Review, refine
from nlpmiom.solvers.local.solver import LocalSolver
from nlpmiom.solvers.search import clock

TOLERANCE = Tolerance(gap=0.0, allowed_cost=0.0)
UNSETTLED = Failure(Reason.UNSETTLED)
GRAVITIES = pytest.mark.parametrize("gravity", ["point-mass", "j2"])


def heron(x):
    """A review that wants the square root of two."""
    settled = abs(x * x - 2) < 1e-12
    return Review(x) if settled else Review(UNSETTLED, lambda: (x + 2 / x) / 2)


def test_the_loop_solves_again_until_a_review_is_content():
    assert refine(1.0, heron, None) == pytest.approx(math.sqrt(2))


def test_the_loop_says_why_it_failed():
    assert refine(None, heron, None) == Failure(Reason.NO_SOLUTION)
    assert refine(1e30, heron, None) == UNSETTLED
    assert refine(1.0, heron, lambda: True) == Failure(Reason.STOPPED)


@pytest.mark.parametrize("first", ["a plan", Failure(Reason.REJECTED, "burn 1 is out of view")])
def test_a_later_failure_hides_no_result_and_no_fault(first):
    reviews = [Review(first, lambda: 1), Review(UNSETTLED, lambda: None)]
    assert refine(0, reviews.__getitem__, None) == first


def searched(gravity, burns=2):
    """A solver for a raise of 100 km, and its solution from Hohmann's first burns."""
    start = circle(7000, inclination_deg=50, true_anomaly_deg=0)
    problem = nlpmiom.Problem(body={"gravity": gravity}, initial=start, target=circle(7100))
    local = LocalSolver(ScaledProblem(resolve(problem)))
    push = [0, (speed(7000, 7050) - speed(7000, 7000)) / local.scaled.units.speed_km_s, 0]
    guess = candidate_at_times(local.scaled, [(0.1, push, 0), (3.3, push, 0)][:burns], 0.0)
    return local, local.solve(guess, Relaxation(1e-5, penalty=30.0), NEAR)


@GRAVITIES
def test_a_rejected_solution_leaves_the_replays_fault(gravity):
    local, one_burn = searched(gravity, burns=1)  # which cannot join two circles
    finisher = Finisher(local)
    assert finisher.best([one_burn], 0, TOLERANCE) is None
    (failure,) = finisher.failures
    assert str(failure).startswith("fails the replay: target: ")


@GRAVITIES
@pytest.mark.parametrize("reason", ["time limit", "interrupted"])
def test_once_stopped_the_first_plan_is_taken_unpolished(gravity, reason, monkeypatch):
    (local, solution), (_, other) = searched(gravity), searched(gravity)
    local.stop = lambda: reason
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0.0))
    monkeypatch.setattr(finish, "earliest", None)
    found = Finisher(local).best([solution, other], 2, TOLERANCE)
    assert found.plan.cost.total == pytest.approx(hohmann(7000, 7100), rel=3e-3)
    assert nlpmiom.verify(found.plan)


@GRAVITIES
def test_the_grace_ends_after_a_time_limit_but_not_after_ctrl_c(gravity, monkeypatch):
    local, solution = searched(gravity)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=count(step=10.0).__next__))
    local.stop = lambda: "time limit"
    assert Finisher(local).best([solution], 0, TOLERANCE) is None
    local.stop = lambda: "interrupted"
    assert Finisher(local).best([solution], 0, TOLERANCE)


def test_a_long_solve_ends_at_the_iteration_after_the_stop(monkeypatch):
    monkeypatch.setattr(solver, "_QUICK_ROWS", 0)
    local, solution = searched("j2")
    local.stop = lambda: True
    assert solution.converged
    assert not local.solve(solution.schedule, solution.relaxation, NEAR).converged


def test_a_strong_j2_has_a_plan():
    mu = 126686534
    body = {"name": "giant", "mu_km3_s2": mu, "radius_km": 71492, "j2": 0.014736, "gravity": "j2"}
    problem = nlpmiom.Problem(
        body=body,
        initial=circle(101492, inclination_deg=80, true_anomaly_deg=0),
        target=circle(81492),
        limits={"max_burns": 2, "max_duration_days": 1},
    )
    plan = nlpmiom.solve(problem, effort=0.3)
    assert plan.final_orbit.semi_major_axis_km == pytest.approx(81492, abs=0.16)
    without_j2 = hohmann(81492, 101492) * math.sqrt(mu / 398600.4418)
    assert plan.cost.total == pytest.approx(without_j2, rel=0.02)
