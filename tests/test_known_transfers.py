"""Optima known in closed form or from print come out of the general solver."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from solved import MU, RADIUS, circle, hohmann, plan_named, speed

import nlpmiom


def solve(initial, target, effort=0.5, **limits):
    problem = nlpmiom.Problem(initial=initial, target=target, limits=limits)
    return nlpmiom.solve(problem, effort=effort)


def turning(before, after, angle):
    return math.sqrt(before**2 + after**2 - 2 * before * after * math.cos(angle))


@pytest.mark.parametrize("inclination", [0, 90, 137, 180])
@pytest.mark.parametrize("radii", [(7000, 42164), (7050, 7000)])
def test_hohmann(inclination, radii):
    initial, target = (circle(r, inclination_deg=inclination, raan_deg=40) for r in radii)
    plan = solve(initial, target, max_burns=2)
    assert plan.cost.total == pytest.approx(hohmann(*sorted(radii)), rel=1e-8)
    half_period = math.pi * math.sqrt((sum(radii) / 2) ** 3 / MU)
    assert [burn.time_s for burn in plan.burns] == pytest.approx([0, half_period], abs=0.5)


def test_of_equal_costs_the_fewest_burns_and_the_earliest_end_are_taken():
    plan = solve(circle(7000, true_anomaly_deg=50), circle(9000), max_burns=4)
    assert plan.cost.total == pytest.approx(hohmann(7000, 9000), rel=1e-7)
    assert len(plan.burns) == 2
    assert plan.burns[0].time_s < 1


def test_bi_elliptic_goes_out_to_the_ceiling_and_says_it_is_the_default():
    low, high, far = 7000, 98000, 980000
    plan = solve(circle(low), circle(high), effort=1, max_burns=3)
    out, back = (low + far) / 2, (high + far) / 2
    expected = speed(low, out) - speed(low, low) + speed(far, back) - speed(far, out)
    expected += speed(high, back) - speed(high, high)
    assert expected < hohmann(low, high)
    assert plan.cost.total == pytest.approx(expected, rel=1e-6)
    assert [(b.key, b.default) for b in plan.binding] == [("limits.max_altitude_km", True)]


def test_a_small_plane_change_in_one_burn():
    plan = solve(circle(7000, inclination_deg=30), circle(7000, inclination_deg=31), max_burns=1)
    assert plan.cost.total == pytest.approx(2 * speed(7000, 7000) * math.sin(math.radians(0.5)))


def test_a_large_plane_change_is_made_far_out():
    def cost(x):
        far, share = 7000 * x[0], x[1]
        a = (7000 + far) / 2
        ends = 2 * turning(speed(7000, 7000), speed(7000, a), share)
        return ends + 2 * speed(far, a) * math.sin((math.radians(50) - 2 * share) / 2)

    best = minimize(cost, [2, 0.1], method="Nelder-Mead", options={"fatol": 1e-12, "xatol": 1e-8})
    plan = solve(circle(7000, inclination_deg=50), circle(7000, inclination_deg=0), max_burns=3)
    assert plan.cost.total == pytest.approx(best.fun, rel=1e-7)


def test_hohmann_shares_a_plane_change_between_its_burns():
    low, high, angle = RADIUS + 191, RADIUS + 35780, math.radians(28.5)
    a = (low + high) / 2
    best = minimize_scalar(
        lambda x: (
            turning(speed(low, low), speed(low, a), x)
            + turning(speed(high, a), speed(high, high), angle - x)
        ),
        bounds=(0, angle),
    )
    assert plan_named("hohmann").cost.total == pytest.approx(best.fun, rel=1e-7)


def test_an_orbit_is_reversed():
    plan = solve(circle(7000, inclination_deg=0), circle(7000, inclination_deg=180), max_burns=3)
    a = (7000 + 70000) / 2
    at_ceiling = 2 * (speed(7000, a) - speed(7000, 7000)) + 2 * speed(70000, a)
    assert plan.cost.total <= at_ceiling * (1 + 1e-6)


def test_a_free_node_costs_nothing_and_a_fixed_one_does():
    initial = circle(7000, inclination_deg=50, raan_deg=70)
    free = solve(initial, circle(7200, inclination_deg=50), max_burns=2)
    fixed = solve(initial, circle(7200, raan_deg=72), max_burns=2)
    assert free.cost.total == pytest.approx(hohmann(7000, 7200), rel=1e-7)
    state = fixed.sample(fixed.burns[-1].time_s + 10)
    normal = np.cross(state[:3], state[3:])
    assert math.degrees(math.atan2(normal[0], -normal[1])) == pytest.approx(72, abs=1e-4)


def test_prussings_circle_to_circle_rendezvous():
    problem = nlpmiom.Problem(
        body={"name": "unit", "mu_km3_s2": 1, "radius_km": 0.1},
        initial=circle(1, true_anomaly_deg=0),
        target=circle(1.6, true_anomaly_deg=90, rendezvous=True),
        limits={"max_burns": 2, "min_coast_s": 0, "max_duration_s": 0.9 * math.tau},
    )
    assert nlpmiom.solve(problem).cost.total == pytest.approx(0.2146, abs=5e-5)


def test_a_hurried_rendezvous_flies_a_hyperbola():
    target = circle(20000, true_anomaly_deg=60, rendezvous=True)
    plan = solve(circle(7000, true_anomaly_deg=0), target, max_burns=2, max_duration_s=1200)
    state = plan.sample(600)
    assert np.linalg.norm(state[3:]) ** 2 > 2 * MU / np.linalg.norm(state[:3])


def test_the_papers_least_effort_and_its_window():
    plan = plan_named("mars-w1-0-0")
    assert plan.cost.total == pytest.approx(1.48, abs=0.005)
    # Eq. 18 as printed, at 500 km and 1000 km.
    alpha, ratios = math.radians(60), 3389.5 / (3389.5 + np.array([500, 1000]))
    sine = math.sin(alpha)
    edges = np.arccos(ratios * sine**2 + math.cos(alpha) * np.sqrt(1 - (ratios * sine) ** 2))
    assert [burn.theta_deg for burn in plan.burns] == pytest.approx(np.degrees(edges) * [-1, 1])
    assert plan.cost.uncertainty_rad == pytest.approx(2 * edges[0])


def test_no_plan_dives_below_the_floor_where_the_papers_hits_mars():
    plan = plan_named("mars-w1-5-10")
    states = plan.sample(np.linspace(0, plan.burns[-1].time_s, 5000))
    assert np.linalg.norm(states[:, :3], axis=1).min() - 3389.5 > 99.99
    assert plan.cost.total < 9.837  # the paper's descent


def test_the_same_orbit_needs_no_burn():
    orbit = {"periapsis_altitude_km": 500, "apoapsis_altitude_km": 900, "inclination_deg": 20}
    plan = solve(orbit, orbit)
    assert (plan.burns, plan.cost.total) == ((), 0)
    assert nlpmiom.verify(plan)
