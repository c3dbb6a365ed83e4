"""The first-order bound that ends a search, and the rule that a burn must earn its place."""

import math

import numpy as np
import pytest
from flying_plans import low_raise
from nlpmiom.solvers.search.bound import bound_about
from nlpmiom.solvers.search.cutting_planes import peak
from solved import MU, RADIUS, circle, hohmann, speed

import nlpmiom
from nlpmiom.nlp.candidate import candidate_of
from nlpmiom.nlp.scaled import ScaledProblem
from nlpmiom.resolved import resolve

START = circle(7000, inclination_deg=50, true_anomaly_deg=0)


def bound_km_s(problem, plan, burns):
    scaled = ScaledProblem(resolve(problem))
    bound = bound_about(scaled, candidate_of(scaled, plan))
    return bound and bound.least_impulse(burns) * scaled.units.speed_km_s


def test_about_a_poor_plan_it_is_hohmanns_cost():
    problem = nlpmiom.Problem(initial=START, target=circle(7010))
    sector = {"name": "S", "theta_min_deg": 10, "theta_max_deg": 130}
    narrow = nlpmiom.Problem(initial=START, target=circle(7010), sector=[sector])
    poor = nlpmiom.solve(narrow, effort=0.1)
    assert poor.cost.total > 1.1 * hohmann(7000, 7010)
    assert bound_km_s(problem, poor, 4) == pytest.approx(hohmann(7000, 7010), rel=3e-3)


def test_it_knows_what_too_few_small_burns_cannot_do():
    turn_km_s = math.sqrt(MU / 7000) * math.radians(0.1)
    problem = nlpmiom.Problem(
        initial=START,
        target=circle(7000, inclination_deg=50.1),
        limits={"max_burn_km_s": 0.4 * turn_km_s, "max_burns": 3, "min_coast_s": 1000},
    )
    plan = nlpmiom.solve(problem, effort=0.1)
    assert bound_km_s(problem, plan, 3) == pytest.approx(turn_km_s, rel=1e-3)
    assert bound_km_s(problem, plan, 2) > 1.04 * turn_km_s


def test_it_allows_for_an_ellipse_that_points_the_other_way():
    # The plan raises the periapsis past the apoapsis. Raising the apoapsis takes a third as much.
    start = {"periapsis_altitude_km": 600, "apoapsis_altitude_km": 620, "true_anomaly_deg": 0}
    target = {"apoapsis_altitude_km": 630}
    far_side = {"name": "S", "theta_min_deg": 170, "theta_max_deg": 190}
    limits = {"max_burns": 1}
    poor = nlpmiom.solve(
        nlpmiom.Problem(initial=start, target=target, sector=[far_side], limits=limits), effort=0.1
    )
    low = RADIUS + 600
    least_km_s = speed(low, low + 15) - speed(low, low + 10)
    assert poor.cost.total > 2 * least_km_s
    assert bound_km_s(nlpmiom.Problem(initial=start, target=target), poor, 4) <= least_km_s


def test_cutting_planes_find_a_peak_at_a_kink():
    top = np.array([0.7, -1.3, 2.0, 0.1])

    def cone(prices):
        distance = np.linalg.norm(prices - top)
        return 1 - distance, (top - prices) / distance

    assert peak(cone, len(top), enough=2) == pytest.approx(1, abs=1e-4)


def test_a_full_search_gains_no_more_than_the_gap_and_adds_no_idle_burn():
    problem = low_raise(
        forces=None, spacecraft=None, body={"gravity": "point-mass"}, limits={"max_burns": 3}
    )
    quick, full = (nlpmiom.solve(problem, effort=0.3, gap=gap) for gap in (None, 0))
    assert quick.cost.total <= full.cost.total * 1.002
    # The two polar stations are half a revolution apart, so a third burn could save nothing.
    assert len(full.burns) == 2
    assert full.cost.total == pytest.approx(hohmann(6798.137, 6808.137), rel=1e-3)
