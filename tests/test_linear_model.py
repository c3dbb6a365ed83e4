"""The linear model against closed forms and against a linear program."""

import math

import numpy as np
import pytest
from nlpmiom.solvers.search.least_impulse import LeastImpulse
from nlpmiom.solvers.search.linear_model import linear_model
from nlpmiom.solvers.search.sensitivity import linearise
from scipy.optimize import linprog
from solved import MU, circle, hohmann

import nlpmiom
from nlpmiom.nlp.path import CandidatePath
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve

SPEED = math.sqrt(MU / 7000)


def transfer(target, **tables):
    initial = circle(7000, inclination_deg=50, true_anomaly_deg=0)
    return ScaledProblem(resolve(nlpmiom.Problem(initial=initial, target=target, **tables)))


def test_the_sensitivities_on_a_circle_are_gausss():
    scaled = transfer(circle(7001))
    path, theta = CandidatePath(scaled, ()), np.linspace(0.1, 6, 9)
    miss, found = linearise(path, path.at(theta), path.coasts(theta), 7.0)
    c, s, zero = np.cos(theta), np.sin(theta), 0 * theta
    # The rows are half the relative shortfall in size, and half of each part of the eccentricity.
    wanted = [[zero, zero - 1, zero], [s / 2, c, zero], [-c / 2, s, zero]]
    assert found == pytest.approx(np.transpose(wanted, (2, 0, 1)), abs=1e-3)
    assert miss == pytest.approx([0.5 / 7000, 0, 0], abs=1e-7)


@pytest.mark.parametrize(
    "target, least_km_s",
    [
        (circle(7010), hohmann(7000, 7010)),
        (circle(7000, inclination_deg=50.1), SPEED * math.radians(0.1)),
    ],
)
def test_the_least_impulse_of_a_small_transfer(target, least_km_s):
    scaled = transfer(target)
    model = linear_model(scaled, (), 2, math.inf)
    assert model.least_impulse * scaled.units.speed_km_s == pytest.approx(least_km_s, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_it_chooses_the_two_windows_that_face_each_other(seed):
    sectors = [{"name": str(x), "theta_min_deg": x, "theta_max_deg": x + 1} for x in (10, 70, 190)]
    scaled = transfer(circle(7010), sector=sectors)
    model, rng = linear_model(scaled, (), 2, math.inf), np.random.default_rng(seed)
    choice = model.choose(2, rng)
    assert sorted(choice.observers) == [0, 2]
    along_km_s = choice.delta_v[:, 1] * scaled.units.speed_km_s
    assert along_km_s == pytest.approx(hohmann(7000, 7010) / 2, rel=0.02)


@pytest.mark.parametrize("cap", [math.inf, 0.25])
@pytest.mark.parametrize("seed", range(4))
def test_with_one_thrust_direction_it_solves_the_linear_program(seed, cap):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(12, 3))
    wanted = rng.uniform(-0.25, 0.25, 12) @ columns
    sensitivity = columns[:, :, None] * [1, 0, 0]
    problem = LeastImpulse(sensitivity, wanted)
    fits = problem.solve(np.arange(12)[None], price=1e3, rounds=3000, cap=cap)
    both_ways = np.vstack([columns, -columns]).T
    best = linprog(np.ones(24), A_eq=both_ways, b_eq=wanted, bounds=(0, cap))
    assert fits.sizes.sum() == pytest.approx(best.fun, rel=1e-3)
    assert problem.burns(fits, 0)[:, 0] @ columns == pytest.approx(wanted, abs=1e-6)
